"""The method ``blend`` scores a pair by a small neural network over about 240 features.

Fitting (``method``) goes as follows. Some links are hidden in turn to make a training set
(``examples``). The pretrained rankers (``prior``, ``ranker``) are fine-tuned on it (``training``,
``odd_boost``).
Links that were kept out of training (``check``) decide how far weights, dates and node features
count (``adaptation``), and whether the tuned walk should rank instead.
The promising pairs of the whole network (``shortlist``) then get all their features
(``extractor``) and are scored once. Any other pair is scored on demand by a cheaper ranker, from a
few bytes per node (``node_summaries``, ``scorer``).

``features.txt`` declares every feature, and the modules named ``*_features`` compute them.

Unless its comment says otherwise, a constant in this package is a judgement, and not a measured
optimum. The factors and offsets in the formula of a feature only bring it into the range that
``encoding`` can store. The prior was trained with all of these values, so a change to a feature
calls for a new prior, and changes the explanations of saved models.
"""
