"""Describes protein sequences by numbers, and finds each protein's most similar linked ones.

Two kinds of similarity are used. Shared words of five residues find relatives, and a like
composition finds proteins of a like kind, such as those of a membrane or of a coiled coil. Every
statistic is taken over the linked proteins, so further records change no similarity among those.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from qlp.arrays import Floats, Ints, places_in_groups
from qlp.network.graph import Network

KINDS = ("shared 5-mers", "composition")
_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
# The length of a word and the number of neighbours come, as does the fourth power of the cosine,
# from a first trial on the human interactome. They were not varied afterwards.
_WORD, _NEIGHBOURS = 5, 20
# A protein with no link has no other evidence, and gains from more neighbours. On the human map of
# 2014, this many found 7% more of the links of proteins with up to three, and 100 found no more.
_NEIGHBOURS_OF_UNLINKED = 50
# Unit vectors are rounded to whole multiples of one over this. Their products are then exact, so
# that every machine finds the same neighbours.
_STEPS = 1 << 20
# A judgement: this many similarities are held at a time, which take 16 MB.
_CHUNK_ENTRIES = 2_000_000

# For a range of the proteins, their similarities to each of the linked ones.
_Similarities = Callable[[slice], Floats]


def has_sequences(network: Network) -> bool:
    """Whether sequences were given for any of the nodes."""
    return network.features is not None and network.features.sequences is not None


def compositions(sequences: Sequence[str]) -> Floats:
    """A row for each sequence: the square roots of its 20 shares, and the log of its length."""
    rows = [
        [*(math.sqrt(own.count(residue) / len(own)) for residue in _RESIDUES), math.log(len(own))]
        for own in sequences
    ]
    return np.array(rows)


def standardised(rows: Floats, reference: Floats) -> Floats:
    """The rows in standard deviations from the reference's mean. A constant column becomes 0."""
    varies = np.ptp(reference, axis=0) > 0
    spread = np.where(varies, reference.std(axis=0), np.inf)
    return np.asarray((rows - reference.mean(axis=0)) / spread)


def nearest_linked(network: Network) -> list[sparse.csr_array]:
    """For each of ``KINDS``, the matrix whose row i has the similarities of i's neighbours.

    A neighbour is another protein of the same side that has a link. Ties go by name.
    """
    size, features = network.node_count, network.features
    found = [sparse.csr_array((size, size)) for _ in KINDS]
    if features is None or features.sequences is None:
        return found
    sequences, rows = features.sequences, features.rows
    # The table is sorted by name, so in its order the layout of the network leaves no trace.
    known = np.array([i for i in np.argsort(rows) if rows[i] >= 0 and sequences[rows[i]]], int)
    sides = np.zeros(size, dtype=bool) if network.sides is None else network.sides
    for nodes in (known[~sides[known]], known[sides[known]]):
        linked = np.flatnonzero(np.diff(network.adjacency.indptr)[nodes])
        if not len(linked):
            continue
        own = [sequences[row] for row in rows[nodes].tolist()]
        for kind, compare in enumerate((_by_words, _by_composition)):
            first, second, values = _nearest(compare(own, linked), len(nodes), linked)
            found[kind] += sparse.csr_array((values, (nodes[first], nodes[second])), (size, size))
    for matrix in found:
        matrix.sort_indices()
    return found


def _nearest(similarities: _Similarities, count: int, linked: Ints) -> tuple[Ints, Ints, Floats]:
    """Each protein, each of its neighbours, and their similarity, which is above 0."""
    step, most = max(1, _CHUNK_ENTRIES // len(linked)), min(_NEIGHBOURS_OF_UNLINKED, len(linked))
    wanted = np.full(count, _NEIGHBOURS_OF_UNLINKED)
    wanted[linked] = _NEIGHBOURS
    parts = []
    for start in range(0, count, step):
        block = similarities(slice(start, start + step))
        selves = np.flatnonzero((linked >= start) & (linked < start + step))
        block[linked[selves] - start, selves] = 0
        least = np.partition(block, -most, axis=1)[:, [-most]]
        rows, columns = np.nonzero(block >= np.maximum(least, np.finfo(float).tiny))
        values = block[rows, columns]
        order = np.lexsort((-values, rows))
        kept = order[places_in_groups(rows) < wanted[start + rows]]
        parts.append((start + rows[kept], linked[columns[kept]], values[kept]))
    first, second, values = map(np.concatenate, zip(*parts, strict=True))
    return first, second, values


def _by_composition(sequences: Sequence[str], linked: Ints) -> _Similarities:
    """The fourth power of the cosine of standardised compositions, or 0 where that is negative."""
    rows = compositions(sequences)
    rows = standardised(rows, rows[linked])
    lengths = np.sqrt((rows**2).sum(axis=1, keepdims=True))
    rows = np.round(_STEPS * rows / np.where(lengths > 0, lengths, 1))
    others = rows[linked].T / _STEPS**2

    def similarities(chunk: slice) -> Floats:
        cosines: Floats = np.maximum(rows[chunk] @ others, 0)
        return (cosines**2) ** 2  # Squares round alike on every processor, and powers do not.

    return similarities


def _by_words(sequences: Sequence[str], linked: Ints) -> _Similarities:
    """The cosine of the counts of words, each weighted by its rarity (tf-idf)."""
    counts = _word_counts(sequences)
    holders = np.bincount(counts[linked].indices, minlength=counts.shape[1])
    rarity = np.array([1 + math.log((1 + len(linked)) / (1 + n)) for n in range(len(linked) + 1)])
    counts.data *= rarity[holders[counts.indices]]
    owners = np.repeat(np.arange(len(sequences)), np.diff(counts.indptr))
    counts.data /= np.sqrt(np.bincount(owners, counts.data**2))[owners]
    others = counts[linked].T.tocsr()
    return lambda chunk: np.asarray((counts[chunk] @ others).toarray())


def _word_counts(sequences: Sequence[str]) -> sparse.csr_array:
    """How often each sequence has each word. A word with an unusual residue is left out."""
    base, codes = len(_RESIDUES), np.full(256, -1, dtype=np.int32)
    codes[list(_RESIDUES.encode())] = np.arange(base)
    # A space follows each sequence, so that no word spans two.
    letters = codes[np.frombuffer((" ".join(sequences) + _WORD * " ").encode(), np.uint8)]
    count = len(letters) - _WORD + 1
    words, is_whole = np.zeros(count, dtype=np.int32), np.ones(count, dtype=bool)
    for offset in range(_WORD):
        words = base * words + letters[offset : offset + count]
        is_whole &= letters[offset : offset + count] >= 0
    ends = np.cumsum([0, *(len(sequence) + 1 for sequence in sequences)])
    starts = np.searchsorted(np.flatnonzero(is_whole), ends)
    shape = len(sequences), base**_WORD
    counts = sparse.csr_array((np.ones(starts[-1]), words[is_whole], starts), shape)
    counts.sum_duplicates()
    return counts
