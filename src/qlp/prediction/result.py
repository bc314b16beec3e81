"""What ``predict`` returns."""

from collections.abc import Sequence

from qlp.methods.base import Fit
from qlp.network import Network
from qlp.ranking.links import LinkList
from qlp.ranking.pairs import Pairs


class Predictions(LinkList):
    """Predicted links: a sequence of ``(source, target, score)``.

    Attributes:
        network: The network that was read.
        method: The method with all its parameters, as text that can be given again.
        tuning: What was tried and how well it did; None if nothing was tuned.
        notes: What was chosen or left out, in sentences.
    """

    def __init__(self, network: Network, pairs: Pairs, fit: Fit, notes: Sequence[str] = ()) -> None:
        super().__init__(network, pairs, str(fit.method), (*fit.notes, *notes))
        self.tuning = fit.tuning
