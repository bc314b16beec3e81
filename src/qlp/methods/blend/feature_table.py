"""This module reads the table in ``features.txt``, and checks features against it.

The code that computes a feature knows it by its short name, such as ``ra``. A ranker knows it by
its full name, such as ``paths of length 2: ra``.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from qlp.errors import QlpError
from qlp.network import Network
from qlp.network.graph import mirror_of

Section: TypeAlias = Literal["pair", "end", "node", "network", "distant pair", "distant node"]
Value = TypeVar("Value")

# The cost of exact walks is proportional to nodes × links. Above the first limit the features with
# long series are left out, and above the second walks are local. Both trade accuracy for time.
_MOST_LONG_WORK, _MOST_EXACT_WORK = 5e7, 2e9
# On a dense network a walk has spread over all nodes after two steps, so a local one loses nearly
# all of it. Walks stay exact there up to this limit, at which fitting takes some ten minutes.
_MOST_DENSE_WORK = 2e10
# SPM draws links at random, which would break the ties between symmetric pairs of the smallest
# networks. Its time grows with the cube of the nodes.
_SPM_LEAST_LINKS, _SPM_MOST_NODES = 100, 200


class FeatureFlags(NamedTuple):
    """Which costly features a network can afford. Its hold-outs get the same ones.

    Attributes:
        local: Whether walks stay near their start, which rules out the costliest features.
        long: Whether the features that need a long series are computed.
        spm: Whether the structural perturbation method is computed.
        lo: Whether linear optimisation is computed, unless walks are local.
        dense: Whether a node has on average more walks of two steps than the network has nodes.
            Models from before this flag were made without regard to it, hence the default.
        long_odd_walk: Whether a dense network gets the longer of two odd walks for its shortlist.
            Only models of format 3 use the shorter one.
    """

    local: bool
    long: bool
    spm: bool
    lo: bool
    dense: bool = False
    long_odd_walk: bool = False

    @classmethod
    def of(cls, network: Network) -> "FeatureFlags":
        """Choose by the size and the density of the network."""
        nodes, links = network.node_count, network.link_count
        spm = links >= _SPM_LEAST_LINKS and nodes <= _SPM_MOST_NODES
        long = nodes * links <= _MOST_LONG_WORK
        degrees = np.diff(network.adjacency.indptr).astype(np.int64)
        dense = bool(degrees @ degrees > nodes**2)
        local = nodes * links > (_MOST_DENSE_WORK if dense else _MOST_EXACT_WORK)
        return cls(local, long, spm, lo=long, dense=dense, long_odd_walk=dense)


class Presence(StrEnum):
    """The condition under which a network has a feature."""

    ALWAYS = "always"
    EXACT = "exact"  # Walks are not local.
    LONG = "long"  # The flag of this name is set.
    NOT_LONG = "not long"
    LO = "lo"  # The flag of this name is set, and walks are not local.
    LONG_LO = "long lo"
    SIDES = "sides"  # The network is bipartite or directed.
    WEIGHTS = "weights"
    DATES = "dates"
    DIRECTION = "direction"
    NODE_FEATURES = "node features"
    ENOUGH_COLUMNS = "enough columns"  # The node features have that many principal components.


# The prior was trained on small networks of bare links, which meet these conditions alone.
_IN_PRIOR = {Presence.ALWAYS, Presence.EXACT, Presence.LONG, Presence.LO, Presence.LONG_LO}


def conditions_met(network: Network, flags: FeatureFlags) -> set[Presence]:
    """The conditions that hold for a network, and so decide which features it has."""
    lo = flags.lo and not flags.local
    holds = {
        Presence.ALWAYS: True,
        Presence.EXACT: not flags.local,
        Presence.LONG: flags.long,
        Presence.NOT_LONG: not flags.long,
        Presence.LO: lo,
        Presence.LONG_LO: lo and flags.long,
        Presence.SIDES: network.sides is not None,
        Presence.WEIGHTS: network.weighted,
        Presence.DATES: network.dates is not None,
        Presence.DIRECTION: mirror_of(network) is not None,
        Presence.NODE_FEATURES: network.features is not None,
    }
    return {condition for condition, is_met in holds.items() if is_met}


class Feature(NamedTuple):
    """One feature of the table, under its full name."""

    name: str
    ranked: bool
    presence: Presence


@cache
def feature_table() -> dict[str, dict[str, Feature]]:
    """The features of each section by their short names, in the order of the table."""
    table: dict[str, dict[str, Feature]] = {}
    for line in Path(__file__).with_name("features.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            section = table[line.strip("[]")] = {}
        elif line and not line.startswith("#"):
            family, scale, presence, _ = line.split(" | ")
            ranked = {"rank": True, "value": False}[scale]
            alternatives = (part.split("/") for part in re.split("[{}]", family))
            for name in map("".join, itertools.product(*alternatives)):
                section[name.partition(": ")[2]] = Feature(name, ranked, Presence(presence))
    return table


def declared(section: Section, short_name: str) -> Feature:
    """The feature with this short name. It is an error if the table has none."""
    if short_name not in feature_table()[section]:
        raise QlpError(f"blend declares no {section} feature named {short_name!r}.")
    return feature_table()[section][short_name]


def in_table_order(
    section: Section, computed: Mapping[str, Value], conditions: Collection[Presence]
) -> dict[str, Value]:
    """Check that exactly the features due were computed, and give them under their full names."""
    features = feature_table()[section]
    found = {declared(section, name) for name in computed}
    due = {feature for feature in features.values() if feature.presence in conditions}
    if missing := due - found:
        raise QlpError(f"blend did not compute {min(missing).name!r}, which this network needs.")
    if extra := {one for one in found - due if one.presence != Presence.ENOUGH_COLUMNS}:
        raise QlpError(f"blend computed {min(extra).name!r}, which this network should not have.")
    return {one.name: computed[name] for name, one in features.items() if name in computed}


def names_by_end(names: Collection[str]) -> tuple[str, ...]:
    """The inputs that features of an end give: for the end of higher degree, then for the other."""
    return tuple(f"{name}, {end}" for end in ("major", "minor") for name in names)


@cache
def _inputs() -> dict[str, Presence]:
    """The presence of every input of either ranker. The shortlist's rows come first, and win."""
    inputs: dict[str, Presence] = {}
    for section, features in feature_table().items():
        by_end = section in ("end", "node", "distant node")
        for feature in features.values():
            for name in names_by_end([feature.name]) if by_end else [feature.name]:
                inputs.setdefault(name, feature.presence)
    return inputs


def check_declared(inputs: Iterable[str]) -> None:
    """Refuse the inputs of a ranker if the table lacks one of them."""
    if unknown := set(inputs) - _inputs().keys():
        raise QlpError(f"blend declares no feature named {min(unknown)!r}.")


def check_compatible(trained_on: Collection[str], given: Collection[str]) -> None:
    """Refuse to give a ranker other inputs than it was trained on, but in two cases.

    A feature that not every network has may be absent, and is then read as 0. A feature that the
    prior never saw may be new to the ranker, and then starts with a weight of 0.
    """
    absent, new = set(trained_on) - set(given), set(given) - set(trained_on)
    check_declared(absent | new)
    if needed := [name for name in absent if _inputs()[name] == Presence.ALWAYS]:
        raise QlpError(f"blend's ranker needs the feature {min(needed)!r}, which is missing.")
    if lacking := [name for name in new if _inputs()[name] in _IN_PRIOR]:
        raise QlpError(f"blend's ranker has no weights for the feature {min(lacking)!r}.")
