"""Which column, if any, tells the links of a table from the pairs that are no link."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools
from qlp.io.tables import vocabulary
from qlp.io.tables.pairing import Pairing
from qlp.io.tables.roles import Profile, Role


class Label(NamedTuple):
    """A column, and which of its distinct values mark a link."""

    column: Profile
    is_link: Bools

    @classmethod
    def of(cls, column: Profile) -> Label:
        """Yes, true and any number but 0 mark a link. Among flags, -1 does not."""
        if column.truths:
            return cls(column, np.array([bool(truth) for truth in column.truths]))
        return cls(column, column.numbers != 0)

    @property
    def rows(self) -> Bools:
        """The rows that are links."""
        return self.is_link[self.column.codes]


def plausible_labels(
    ends: Pairing, others: Sequence[Profile], *, is_test: bool
) -> list[Label | None]:
    """The columns that may mark the links. None stands for every row being one.

    ``others`` has the columns besides the ends. Those of flags have all their rows.
    """
    whole = [column for column in others if column.rows == ends.rows]
    whole = [c for c in whole if not (c.is_unique and c.is_named_otherwise and c.position == 0)]
    flags = [column for column in whole if column.truths and False in column.truths]
    named = [column for column in flags if vocabulary.is_link_flag(column.heading or "")]
    if len(named) == 1:
        return [Label.of(named[0])]
    if not is_test:  # Signs, and a column of nothing but 0, mark no links in a network.
        flags = [c for c in flags if c.role is Role.LABEL and -1 not in c.sorted_numbers]
    flags = named or [c for c in flags if not vocabulary.is_link_attribute(c.heading or "")]
    labels: list[Label | None] = [Label.of(column) for column in flags]
    if len(flags) > 1:
        is_open = named or ends.lists_every_pair or is_test
        return [*labels[:6], None] if is_open else [None]
    if not flags:
        weights = [c for c in whole if c.role in (Role.NODE, Role.WEIGHT) and 0 in c.numbers]
        is_melted = len(weights) == 1 and ends.lists_every_pair  # A matrix, one cell to a row.
        return [Label.of(weights[0]) if is_melted else None]

    heading = flags[0].heading
    details = sum(column.role in (Role.NODE, Role.WEIGHT) for column in others)
    if ends.lists_every_pair or vocabulary.is_measure(heading or ""):
        return labels
    if heading is None or heading.isdigit():
        return [*labels, None] if details else labels
    # Among many details of a link, a flag is one more.
    is_detail = details > (0 if re.match("(in|is|has)[_ .A-Z]", heading) else 2)
    return [None] if is_detail and not is_test else [*labels, None]
