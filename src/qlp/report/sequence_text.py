"""What similar proteins add to an explained pair, as a plain record and as a table."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from qlp.report.explanation_text import SHOWN_PATHS
from qlp.report.tables import Table


class SimilarLink(NamedTuple):
    """A known link that supports an explained pair.

    Attributes:
        node: One end of the pair.
        similar: A protein whose sequence is like that of ``node``.
        partner: The other end of the pair, to which ``similar`` is linked.
        kind: How the sequences are alike: by ``"shared 5-mers"`` or by ``"composition"``.
        similarity: How alike they are, from 0 to 1.
    """

    node: Hashable
    similar: Hashable
    partner: Hashable
    kind: str
    similarity: float


class SequenceEvidence(NamedTuple):
    """How sequences lifted a method's score.

    Attributes:
        method_score: The score under the method alone, which the paths explain.
        factor: How many times the sequences lift the pair. It is 1 if no link supports the pair.
        links: The links that support the pair, from the one that counts most.
    """

    method_score: float
    factor: float
    links: tuple[SimilarLink, ...]


def sequence_finding(evidence: SequenceEvidence) -> str:
    """A sentence on what the sequences do to the pair."""
    if not evidence.links:
        return "No protein with a sequence like that of one is linked to the other."
    return f"Proteins with similar sequences lift the pair by a factor of {evidence.factor:,.2f}."


def sequence_table(evidence: SequenceEvidence, shown: Callable[[Hashable], str]) -> Table | None:
    """A table of the links that count most, or None if there are none."""
    rows = [
        [f"{shown(similar)} is like {shown(node)}", shown(partner), kind, f"{similarity:.3f}"]
        for node, similar, partner, kind, similarity in evidence.links[:SHOWN_PATHS]
    ]
    more = len(evidence.links) - len(rows)
    headings = ["Similar protein", "Linked to", "Alike by", "Similarity"]
    return (
        Table("Sequences", headings, rows, f"And {more:,} more." if more else "", labels=3)
        if rows
        else None
    )
