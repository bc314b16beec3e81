"""This module finds the column, if any, that tells links from pairs that are no link."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlp.arrays import Bools
from qlp.io.edge_lists.column_pairs import ColumnPair
from qlp.io.tables import vocabulary
from qlp.io.tables.roles import ColumnProfile, Role

# A question that offers more choices than this is hard to read.
_MOST_CHOICES = 6


class LinkFlag(NamedTuple):
    """A column, and which of its distinct values mark a link."""

    column: ColumnProfile
    is_link: Bools

    @classmethod
    def of(cls, column: ColumnProfile) -> LinkFlag:
        """Yes, true and any number but 0 mark a link. Among flags, -1 does not."""
        if column.flag_values:
            return cls(column, np.array([bool(truth) for truth in column.flag_values]))
        return cls(column, column.numbers != 0)

    @property
    def rows(self) -> Bools:
        """The rows that are links."""
        return self.is_link[self.column.codes]


def plausible_link_flags(
    ends: ColumnPair, others: Sequence[ColumnProfile], *, is_test: bool
) -> list[LinkFlag | None]:
    """The columns that may mark the links. None stands for every row being one.

    ``others`` has the columns besides the ends, of which any column of flags is fully loaded.
    ``is_test`` says that these are pairs to test on, among which non-links are expected.
    """
    loaded = [column for column in others if column.rows == ends.rows]
    loaded = [
        c for c in loaded if not (c.is_unique and c.is_ruled_out_by_header and c.position == 0)
    ]
    flags = [column for column in loaded if column.flag_values and False in column.flag_values]
    named = [column for column in flags if vocabulary.is_link_flag(column.heading or "")]
    if len(named) == 1:
        return [LinkFlag.of(named[0])]
    if not is_test:  # In a network, -1 is the sign of a link, and a column of only 0 is a detail.
        flags = [c for c in flags if c.role is Role.FLAG and -1 not in c.sorted_numbers]
    flags = named or [c for c in flags if not vocabulary.is_link_attribute(c.heading or "")]
    choices: list[LinkFlag | None] = [LinkFlag.of(column) for column in flags]
    if len(flags) > 1:
        must_ask = named or ends.lists_every_pair or is_test
        return [*choices[:_MOST_CHOICES], None] if must_ask else [None]
    if not flags:
        weights = [c for c in loaded if c.role in (Role.NODE, Role.WEIGHT) and 0 in c.numbers]
        # A matrix that is written with one cell to a row lists its zeros too.
        is_long_matrix = len(weights) == 1 and ends.lists_every_pair
        return [LinkFlag.of(weights[0]) if is_long_matrix else None]

    heading = flags[0].heading
    details = sum(column.role in (Role.NODE, Role.WEIGHT) for column in others)
    if ends.lists_every_pair or vocabulary.is_measure(heading or ""):
        return choices
    if heading is None or heading.isdigit():
        return [*choices, None] if details else choices
    # Beside several other details of a link, a flag is probably just another detail. Under a name
    # such as in_screen or is_curated, one other detail is enough.
    is_detail = details > (0 if re.match("(in|is|has)[_ .A-Z]", heading) else 2)
    return [None] if is_detail and not is_test else [*choices, None]
