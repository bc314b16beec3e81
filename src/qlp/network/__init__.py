"""Defines the network, with its names, dates, features and direction, and its statistics."""

from qlp.network.building import build_network
from qlp.network.graph import (
    Network,
    ReadSummary,
    are_candidates,
    mirror_of,
    names_of,
    positions_of,
    require_candidates,
    shown_labels,
    without_links,
)

__all__ = [
    "Network",
    "ReadSummary",
    "are_candidates",
    "build_network",
    "mirror_of",
    "names_of",
    "positions_of",
    "require_candidates",
    "shown_labels",
    "without_links",
]
