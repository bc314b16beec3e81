"""Which two columns hold the nodes, when neither the user, the format nor the header says.

The first two columns that may hold nodes lead. Any other two that share their names challenge
them, and so does any that mends a network which looks wrong. All that stay plausible are returned.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations, product

from qlp.io.tables import vocabulary
from qlp.io.tables.pairing import Pairing, determines
from qlp.io.tables.roles import Profile, Role

# Fewer rows of small numbers show nothing either way.
_FEW_ROWS = 8
_MOST_READINGS = 4
_NAMING = (Role.NODE, Role.SECOND_NAME, Role.ROW_NUMBER)
_BY_DOUBT = list(Role)


class Candidates:
    """The columns that may hold the nodes, of which there are at least two."""

    def __init__(self, columns: Sequence[Profile]) -> None:
        self._columns = columns
        self._pair = cache(Pairing)
        self.plain = self._pair(*columns[:2])

    def plausible(self) -> list[Pairing]:
        """The readings that fit the cells, likeliest first."""
        if len(self._columns) == 2:
            return [self.plain]
        self._mark_second_names()
        nodes = [column for column in self._columns if column.role is Role.NODE]
        sharing = self._sharing(has_nodes=len(nodes) > 1)
        lead = self._lead(nodes, sharing)
        found = self._challenged(lead, sharing)
        if found == [lead] and lead not in sharing:
            found += self._repairs(lead, nodes)
        found = found if self.plain in found else self._against_plain(found)
        is_usual = found == [self.plain] and not self.plain.is_collapsed
        return found if is_usual else self._with_equals(found)

    def _lead(self, nodes: list[Profile], sharing: list[Pairing]) -> Pairing:
        """The first two columns that may hold nodes, each under its most fitting name."""
        lead = self._pair(*nodes[:2]) if len(nodes) > 1 else self._least_doubtful()
        # Both ends of a path count up, which leaves only its weights to look like nodes.
        is_path = len(nodes) == 1 and nodes[0].may_count and self.plain.is_tidy
        is_path = is_path and (lead.has_loops or nodes[0].size <= max(3, lead.rows / _FEW_ROWS))
        if self.plain in sharing and (is_path or not self.plain.is_numeric):
            return self.plain
        if lead in sharing:
            return lead
        alike = (pair for pair in sharing if self._are_alike(pair, lead))
        return next(alike, None) or self._best_named(lead)

    def _challenged(self, lead: Pairing, sharing: list[Pairing]) -> list[Pairing]:
        """What remains of the lead and of the pairs that share names better."""
        rivals = [pair for pair in sharing if _outdoes(pair, lead, lead in sharing)]
        rivals = self._distinct(
            [r for r in rivals if not (self._are_alike(r, lead) and r.counts == lead.counts)]
        )
        if not rivals:
            return [lead]
        best = rivals[0]
        rivals = [
            r for r in rivals if r.is_proven == best.is_proven and r.overlap > best.overlap / 2
        ]
        is_beaten = _looks_wrong(lead) or any(c.role is not Role.NODE for c in lead.columns)
        is_clear = best.is_proven and (is_beaten or best.touches(lead))
        if is_clear or lead.is_isolated or _is_plainly_better(best, lead):
            return rivals
        return [lead, *rivals]

    def _mark_second_names(self) -> None:
        columns = [column for column in self._columns if column.role is Role.NODE]
        for one, other in combinations(columns, 2):
            pair = self._pair(one, other)
            if one.first_name or other.first_name or not names_one_thing(pair):
                continue
            # The ends of a ring go one to one too, but no third column shares their names.
            thirds = (self._pair(one, third) for third in columns if third not in (one, other))
            if not pair.overlap or any(p.shares_names and not p.is_one_to_one for p in thirds):
                other.first_name = one

    def _sharing(self, *, has_nodes: bool) -> list[Pairing]:
        """The pairs of columns that share names, most convincing first."""
        pairs = [self._pair(*two) for two in combinations(self._columns, 2)]
        pairs = [
            pair
            for pair in pairs
            if _may_link(pair, is_lenient=pair is self.plain or not has_nodes)
            and (pair.shares_names or (pair is self.plain and _shares_a_word(pair)))
        ]
        pairs = [pair for pair in pairs if not any(_describes(pair, other) for other in pairs)]
        return sorted(pairs, key=lambda pair: (not pair.is_proven, -pair.overlap))

    def _least_doubtful(self) -> Pairing:
        """For a star or a tree, whose hub looks like a constant and whose leaves like a count."""
        pairs = [self._pair(*two) for two in combinations(self._columns, 2)]

        def doubt(pair: Pairing) -> tuple[int, int]:
            roles = [_BY_DOUBT.index(column.role) for column in pair.columns]
            if pair.is_isolated and self.plain.rows > 1:
                roles.append(_BY_DOUBT.index(Role.SECOND_NAME))
            return max(roles), sum(roles)

        return min(pairs, key=doubt)

    def _best_named(self, pair: Pairing) -> Pairing:
        """Of the ids and the names of each end, the two that have the most in common."""
        groups = [[c for c in self._columns if end in (c, c.first_name)] for end in pair.columns]
        twos = (sorted(two, key=lambda column: column.position) for two in product(*groups))
        return max(
            [pair, *(self._pair(*two) for two in twos if two[0] is not two[1])],
            key=lambda pair: pair.overlap,
        )

    def _are_alike(self, one: Pairing, other: Pairing) -> bool:
        """Whether two readings differ only in what they call the nodes."""

        def are_twins(a: Profile, b: Profile) -> bool:
            pair = self._pair(a, b)
            return a is b or (pair.is_one_to_one and not (a.is_unique and pair.overlap))

        orders = other.columns, other.columns[::-1]
        return any(all(map(are_twins, one.columns, order)) for order in orders)

    def _distinct(self, pairs: list[Pairing]) -> list[Pairing]:
        kept: list[Pairing] = []
        for pair in pairs:
            if len(kept) < _MOST_READINGS and not any(
                self._are_alike(pair, other) for other in kept
            ):
                kept.append(pair)
        return kept

    def _repairs(self, lead: Pairing, nodes: list[Profile]) -> list[Pairing]:
        """For two columns with no name in common: another column in place of a suspect one."""
        is_named = all(vocabulary.is_noun(vocabulary.key(c.heading or "")) for c in lead.columns)
        if lead.rows < 4 or (is_named and not lead.is_isolated):
            return []
        found = []
        for (kept, suspect), other in product((lead.columns, lead.columns[::-1]), nodes):
            if other in lead.columns or (other.is_unique and not kept.has_few_values):
                continue
            pair = self._pair(*sorted([kept, other], key=lambda column: column.position))
            is_kind = suspect.has_few_values and other.size > suspect.size
            is_tidier = pair.is_tidy and not lead.is_tidy and other.size <= lead.rows / 2
            is_trait = lead.is_collapsed and determines(kept, suspect)
            is_serial = suspect.is_unique and (lead.rows >= _FEW_ROWS or lead.is_isolated)
            if other.may_count or (other.is_numeric and not suspect.is_numeric):
                is_better = (is_kind or is_trait) and pair.is_tidy and not lead.is_tidy
            else:
                is_better = (
                    is_kind or is_tidier or is_trait or (is_serial and not other.has_few_values)
                )
            is_fuller = not pair.is_collapsed or (is_kind and pair.counts[1] > 1.5 * lead.counts[1])
            if is_better and is_fuller and not pair.is_isolated:
                found.append(pair)
        return self._distinct(found)

    def _with_equals(self, found: list[Pairing]) -> list[Pairing]:
        """Where nothing is proven and the best has flaws, any flawless reading is as good."""
        best = found[0]
        is_flawless = not any(column.has_few_values for column in best.columns)
        is_flawless &= best.is_tidy or best is self.plain
        is_told = not any(column.is_numeric for column in best.columns) or best.overlap >= 0.7
        if len(found) == 1 and (best.is_proven or is_flawless or is_told):
            return found
        columns = [column for column in self._columns if column.role in _NAMING]
        pairs = [self._pair(*two) for two in combinations(columns, 2)]
        equals = [
            pair
            for pair in pairs
            if pair.is_tidy
            and pair not in found
            and not pair.is_isolated
            and (pair.overlap or not any(column.is_unique for column in pair.columns))
            and not any(
                self._are_alike(pair, f) and (pair.counts == f.counts or not pair.overlap)
                for f in found
            )
        ]
        return [*found, *sorted(equals, key=lambda pair: -pair.overlap)[:_MOST_READINGS]]

    def _against_plain(self, found: list[Pairing]) -> list[Pairing]:
        """The first two columns are what most files mean, so leaving them takes evidence."""
        plain, best = self.plain, found[0]
        if plain.target.first_name is plain.source:
            return found
        skipped = {column.role for column in plain.columns if column not in best.columns}
        taken = [column for column in best.columns if column not in plain.columns]
        # A star has a constant for its hub, and a path or a tree may count up.
        is_star = Role.CONSTANT in skipped and plain.is_tidy and best.touches(plain)
        is_tree = Role.ROW_NUMBER in skipped and plain.is_tidy and plain.shares_names
        if best.is_proven or not all(column.is_numeric for column in taken):
            if not is_star or best.shares_names:
                return found
            return [plain] if all(c.has_few_values for c in taken) else [*found, plain]
        if any(pair.is_proven for pair in found):
            return found
        # What was taken instead may be a column of weights.
        may_weigh = all(column.may_count for column in taken)
        is_toy = plain.is_tidy and plain.is_numeric and plain.rows < _FEW_ROWS
        if is_toy and (plain.overlap or is_star) and best.overlap < max(0.7, plain.overlap + 0.01):
            return [plain]
        if is_tree and may_weigh and plain.overlap >= max(0.8, 1.3 * best.overlap):
            return [plain]
        if not best.shares_names and best.touches(plain):
            is_one_kind = plain.source.is_numeric == plain.target.is_numeric
            is_hub = is_star and is_one_kind and (may_weigh or not plain.is_numeric)
            apart = (pair for pair in self._sharing(has_nodes=True) if not pair.touches(plain))
            is_hub = is_hub and not any(pair.is_tidy for pair in apart)
            is_weighted_tree = is_tree and may_weigh and best.has_loops
            has_others = sum(column.role is Role.NODE for column in self._columns) > 2
            if Role.NOTHING in skipped or is_hub or (is_weighted_tree and not has_others):
                return [plain]
            is_weak = any(column.may_count or column.is_unique for column in best.columns)
            if is_weak and not (plain.is_collapsed and skipped & {Role.CONSTANT, Role.LABEL}):
                return [plain, *found]
        is_open = is_star and (is_toy or best.overlap < 0.7)
        is_outdone = best.overlap > plain.overlap and plain.rows >= 3 * _FEW_ROWS
        is_open |= plain.shares_names and not (is_outdone or _is_plainly_better(best, plain))
        return [plain, *found] if is_open else found


def names_one_thing(pair: Pairing) -> bool:
    """Whether two columns are an id and its name: they go one to one, and not by accident."""
    repeats = min(int(column.counts[column.filled].sum()) - column.size for column in pair.columns)
    stems = {vocabulary.thing_named(column.heading or "") for column in pair.columns}
    is_told = len(stems) == 1 and pair.source.heading != pair.target.heading
    return (is_told or repeats >= 2) and pair.source.size > 1 and pair.is_one_to_one


def _may_link(pair: Pairing, *, is_lenient: bool) -> bool:
    """Node ids may look like times or weights, but only if nothing else could be the nodes."""
    source, target = (column.first_name or column for column in pair.columns)
    roles = {column.role for column in pair.columns}
    if source is target or roles & {Role.NOTHING, Role.LABEL}:
        return False
    return is_lenient or roles <= set(_NAMING)


def _shares_a_word(pair: Pairing) -> bool:
    return bool(pair.overlap) and not any(column.is_numeric for column in pair.columns)


def _describes(traits: Pairing, ends: Pairing) -> bool:
    """Whether two columns only give a trait of each end, such as the class of each pupil."""
    if traits.touches(ends) or any(column.is_unique for column in ends.columns):
        return False
    return any(
        all(
            e.size > t.size and determines(e, t) for e, t in zip(order, traits.columns, strict=True)
        )
        for order in (ends.columns, ends.columns[::-1])
    )


def _looks_wrong(pair: Pairing) -> bool:
    """Whether it gives only isolated pairs, few links from many rows, or every possible link."""
    return pair.is_isolated or pair.is_collapsed or pair.lists_every_pair


def _is_plainly_better(rival: Pairing, lead: Pairing) -> bool:
    """Whether numbers mostly overlap and never meet, while the lead repeats itself or has loops."""
    if any(column.role is Role.ROW_NUMBER for column in rival.columns):
        return False  # Row numbers overlap with any numbering of nodes.
    is_worse = not lead.is_tidy and (lead.has_loops or not lead.is_numeric or rival.is_tidy)
    is_one_kind = rival.overlap >= max(0.7, lead.overlap) and not rival.has_loops
    return is_one_kind and is_worse and rival.counts[0] >= _FEW_ROWS and rival.touches(lead)


def _outdoes(rival: Pairing, lead: Pairing, lead_shares_names: bool) -> bool:
    """Whether two columns that share names have a claim against those that lead."""
    if rival is lead:
        return False
    may_weigh = any(c.may_count for c in rival.columns if c not in lead.columns)
    is_sound = lead.is_tidy and all(c.size < 0.6 * lead.rows for c in lead.columns)
    if is_sound and may_weigh and not (rival.is_proven or rival.is_tidy) and rival.overlap < 0.7:
        return False
    if lead_shares_names:
        if not lead.is_numeric or (lead.is_proven and not rival.touches(lead)):
            return False
        is_counted = any(column.role is Role.ROW_NUMBER for column in lead.columns)
        if is_counted and rival.is_tidy and lead.overlap < min(0.8, 1.25 * rival.overlap):
            return True  # Either column that counts up may be the leaves of a tree.
        if rival.is_numeric and not rival.is_proven and rival.is_tidy != lead.is_tidy:
            return rival.is_tidy and rival.overlap >= 0.7 * lead.overlap
        if not rival.touches(lead):
            return rival.is_proven or rival.overlap > lead.overlap
        is_surer = rival.is_proven and not lead.is_proven and rival.overlap >= lead.overlap
        return is_surer or (rival.overlap > 1.5 * lead.overlap and lead.rows >= _FEW_ROWS)
    if rival.is_proven:
        return True
    is_thin = any(c.is_unique or c.has_few_values or c.role is not Role.NODE for c in lead.columns)
    if any(column.role is Role.ROW_NUMBER for column in rival.columns):
        return any(column.is_unique for column in lead.columns)
    return is_thin or not (may_weigh and rival.overlap < 0.5 and lead.is_tidy)
