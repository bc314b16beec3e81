"""Holds the labels and synonyms of nodes. :mod:`qlp.network.names` finds nodes by them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False, repr=False)
class Labels:
    """Other names for the nodes of a network. Each mapping goes by ``str(node)``.

    Attributes:
        names: The label of each node that has one. Two nodes may share a label.
        synonyms: Further names that a query may use, such as previous gene symbols.
        outside: The names, in lower case, that a table gave to ids that the network lacks.
        shown: Whether labels were asked for, so that results have columns for them.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    outside: frozenset[str] = frozenset()
    shown: bool = False

    @classmethod
    def of(cls, names: Mapping[Any, Sequence[str]]) -> "Labels":
        """From each node's names: its label, or "" if it has none, and then its synonyms."""
        return cls(
            {str(node): own[0] for node, own in names.items() if own and own[0]},
            {str(node): own[1:] for node, own in names.items() if own[1:]},
        )

    def over(self, other: "Labels") -> "Labels":
        """Merge two sets of labels. Where they differ, the other's label becomes a synonym."""
        synonyms = {node: list(names) for node, names in self.synonyms.items()}
        for node, label in other.names.items():
            if self.names.get(node, label) != label:
                synonyms.setdefault(node, []).append(label)
        for node, names in other.synonyms.items():
            synonyms.setdefault(node, []).extend(names)
        labels = {**other.names, **self.names}
        return Labels(labels, synonyms, self.outside | other.outside, self.shown or other.shown)

    def to_json(self) -> str:
        """As text that :meth:`from_json` reads."""
        return json.dumps(vars(self) | {"outside": sorted(self.outside)}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Labels":
        """The inverse of :meth:`to_json`."""
        fields = json.loads(text)
        return cls(**fields | {"outside": frozenset(fields["outside"])})

    def __repr__(self) -> str:
        return f"<Labels of {len(self.names):,} nodes>"
