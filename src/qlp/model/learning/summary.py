"""This module says in a few sentences what the outcomes so far have shown."""

import numpy as np

from qlp.arrays import Floats
from qlp.io.reading import counted
from qlp.model.outcomes import Outcomes
from qlp.network import Network, shown_labels

# These are judgements of what fits in a few lines: the latest rounds, and the nodes at each end.
_SHOWN_ROUNDS, _SHOWN_NODES = 10, 5
# A single test says too little about a node to name it.
_LEAST_TESTS = 2


def summary_of(outcomes: Outcomes, network: Network, effects: Floats) -> tuple[str, ...]:
    """The hit rate in all and by round, and the nodes that work best and worst.

    Args:
        outcomes: The outcomes, of which there is at least one.
        network: The network that they belong to.
        effects: For each node, what it adds to the log-odds of its pairs.
    """
    rounds, found = outcomes.round_count, int(outcomes.confirmed.sum())
    sentences = [
        f"Learned from {counted(len(outcomes), 'test')} in {counted(rounds, 'round')}: "
        f"{found:,} confirmed ({found / len(outcomes):.0%})."
    ]
    if rounds > 1:
        tests, hits = np.bincount(outcomes.rounds), np.bincount(outcomes.rounds, outcomes.confirmed)
        rates = [
            f"{i}: {hits[i]:,.0f} of {tests[i]:,} ({hits[i] / tests[i]:.0%})"
            for i in range(1, rounds + 1)[-_SHOWN_ROUNDS:]
        ]
        sentences.append(f"Confirmed in round {'; '.join(rates)}.")

    ends = outcomes.pairs.ravel()
    tests = np.bincount(ends, minlength=network.node_count)
    hits = np.bincount(ends, np.repeat(outcomes.confirmed, 2), network.node_count)
    labels = shown_labels(network) or {}
    for word, sign in (("best", 1), ("worst", -1)):
        # A node is named only if its own tests bear the effect out, as those are what is shown.
        stands_out = (sign * effects > 0) & (sign * (hits * len(outcomes) - tests * found) > 0)
        nodes = np.flatnonzero(stands_out & (tests >= _LEAST_TESTS))
        named = []
        for node in nodes[np.argsort(-sign * effects[nodes], kind="stable")][:_SHOWN_NODES]:
            name = str(network.nodes[node])
            named.append(f"{labels.get(name, name)} ({hits[node]:,.0f} of {tests[node]:,})")
        if named:
            sentences.append(f"Nodes that work {word}: {', '.join(named)}.")
    return tuple(sentences)
