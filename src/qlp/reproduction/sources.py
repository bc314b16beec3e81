"""This module finds the paper's networks among the files of a folder."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qlp.errors import QlpError, did_you_mean
from qlp.io.read import read_network
from qlp.network import Network
from qlp.reproduction.published import MAIN_TEXT, SCREENS, STATISTICS, SUPPLEMENT

NETWORKS = (*MAIN_TEXT, *SUPPLEMENT)
# A file is tried if its name matches the network's pattern, and is used if its size is the paper's.
_FILE_PATTERNS = {
    "HI-III-20": "huri|hi-iii",
    "Yeast-Bio": "yeast",
    "Messel": "messel",
    "Hamsterster": "hamster",
    "Facebook": "facebook",
    "Wiki-Vote": "wiki-?vote",
    "Arabidopsis": "arabidopsis",
    "Pombe": "pombe",
    "AS Routes": "as20000102|as-?routes",
    "Citeseer": "citeseer",
    "Cora": "cora",
    "P2P-Gnutella": "gnutella",
}
# HuRI's nine screens are three consecutive screens for each of three assays.
_SCREENS_OF_AN_ASSAY = 3


@dataclass(frozen=True, eq=False)
class Source:
    """One of the paper's networks.

    Attributes:
        other_screens: For one of HuRI's nine screens, the two others of the same assay.
    """

    name: str
    network: Network
    other_screens: tuple[Network, ...] = ()

    @property
    def slug(self) -> str:
        """The name in a form that suits a file name."""
        return self.name.lower().replace(" ", "-")

    @property
    def digest(self) -> str:
        """A hash of the nodes and links, which does not depend on the file that they came from."""
        digest = hashlib.sha256()
        for network in (self.network, *self.other_screens):
            digest.update(repr(network.nodes).encode() + network.links().astype("<i8").tobytes())
        return digest.hexdigest()


def wanted_names(names: str | Iterable[str] | None) -> list[str]:
    """The networks asked for, in the paper's order; "screens" stands for all nine."""
    every = [*NETWORKS, *SCREENS]
    if names is None:
        return every
    known = {_comparable(name): [name] for name in every} | {"screens": list(SCREENS)}
    chosen = set()
    for name in [names] if isinstance(names, str) else names:
        if _comparable(name) not in known:
            raise QlpError(
                f"The paper has no network {name!r}.{did_you_mean(name, every)} "
                f"It has {', '.join(NETWORKS)}, and Screen 1 to Screen 9 (or 'screens' for all)."
            )
        chosen.update(known[_comparable(name)])
    if not chosen:
        raise QlpError("The list of networks is empty. Name one, or leave it out to take all.")
    return [name for name in every if name in chosen]


def find_sources(folder: Path, names: list[str], ignored: Path) -> tuple[list[Source], list[str]]:
    """The named networks that are in or below the folder, and why files were passed over.

    Files directly in the folder ``ignored`` are skipped.
    """
    if not folder.is_dir():
        raise QlpError(f"{folder} is not a folder. Name the one that holds the paper's networks.")
    ignored = ignored.resolve()
    files = sorted(p for p in folder.rglob("*") if p.is_file() and p.parent.resolve() != ignored)
    sources, notes = [], []
    for name in filter(NETWORKS.__contains__, names):
        reasons = []
        for path in _named_like(name, files):
            try:
                sources.append(Source(name, _check_size(name, read_network(path))))
                break
            except QlpError as error:
                reasons.append(f"Passed over {path.name}. {error}")
        else:
            notes += reasons
    if set(names) & set(SCREENS):
        sources += [screen for screen in _screens(files) if screen.name in names]
    return sources, notes


def _screens(files: list[Path]) -> Iterator[Source]:
    """Read the nine screens from the first HuRI file that says which screens found each link."""
    for path in _named_like("HI-III-20", files):
        try:
            screens = [
                _check_size(name, read_network(path, where={f"in_screen_{number}": 1}))
                for number, name in enumerate(SCREENS, start=1)
            ]
        except QlpError:  # Only the supplementary table of Luck et al. has these columns.
            continue
        for place, name in enumerate(SCREENS):
            first = place - place % _SCREENS_OF_AN_ASSAY
            assay = screens[first : first + _SCREENS_OF_AN_ASSAY]
            yield Source(name, screens[place], tuple(s for s in assay if s is not screens[place]))
        return


def _named_like(name: str, files: list[Path]) -> list[Path]:
    return [path for path in files if re.search(_FILE_PATTERNS[name], path.name, re.IGNORECASE)]


def _check_size(name: str, network: Network) -> Network:
    """Return the network if its size is the paper's, so that no other release passes for it."""
    paper, rows = STATISTICS[name], network.summary.rows
    if (network.node_count, rows) != (paper.nodes, paper.rows):
        raise QlpError(
            f"It has {network.node_count:,} nodes and {rows:,} rows, and the paper's {name} has "
            f"{paper.nodes:,} and {paper.rows:,}."
        )
    return network


def _comparable(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
