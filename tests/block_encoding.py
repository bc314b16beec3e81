"""A sparse block encoding of H, gate by gate: the reference for the gate counts of `resources`.

Each node owns an aligned run of d addresses, one for each of its links and the rest idle, and the
walker at a node is their uniform superposition. A query looks up the address of the same link at
its other end and moves there, with an amplitude c. That gives Hᵢⱼ/α for c = Hᵢⱼ √(dᵢdⱼ) / α.

- The look-up runs through rows of the table by unary iteration, and swaps one entry of the row into
  place. So its Toffoli gates grow as the square root of the links.
- c is the mean sign over a threshold register in uniform superposition, where the sign is minus
  below the looked-up weight. The query is then its own inverse, and needs no rotation.
- What was looked up is measured in the X basis. That leaves signs, which a cheaper look-up repairs.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qlp.quantum.costs.fault_tolerant import LookupTable, normalisation, slot_counts


class Gate(NamedTuple):
    """A gate under its Qiskit name, with the target last; or one of these:

    - ``and``: a Toffoli gate onto a qubit that holds 0.
    - ``unand``: its inverse, which a measurement and a CZ can do.
    - ``measure_x``: a measurement in the X basis that gave ``value``, and a reset.
    """

    name: str
    qubits: tuple[int, ...]
    value: float = 0


class BlockEncoding:
    """Collects the ``gates`` of queries and phases, for measurement outcomes drawn in advance.

    Attributes:
        address, threshold, signal: The lasting registers. All other qubits begin and end at 0.
        runs: The addresses of each node.
    """

    def __init__(self, hamiltonian: sparse.csr_array, weight_bits: int, seed: int = 0) -> None:
        self.table = table = LookupTable.of(hamiltonian, weight_bits)
        self.gates: list[Gate] = []
        self._busy: set[int] = set()
        self.address, self.threshold = self._take(table.address_bits), self._take(weight_bits)
        (self.signal,) = self._take(1)
        self._random = np.random.default_rng(seed)

        # With the largest first, every run starts at a multiple of its length.
        self._slots = slots = slot_counts(hamiltonian)
        order = np.argsort(-slots, kind="stable")
        firsts = (np.cumsum(slots[order]) - slots[order])[np.argsort(order)]
        self.runs = [range(first, first + size) for first, size in zip(firsts, slots, strict=True)]
        links = hamiltonian.tocoo()
        addresses = firsts[links.row] + np.arange(links.nnz) - hamiltonian.indptr[links.row]
        self._other_end = np.arange(table.entries)
        by_row, by_column = np.lexsort([links.col, links.row]), np.lexsort([links.row, links.col])
        self._other_end[addresses[by_row]] = addresses[by_column]
        amplitudes = np.zeros(table.entries)
        amplitudes[addresses] = links.data * np.sqrt(slots[links.row] * slots[links.col])
        weights = np.rint((1 - amplitudes / normalisation(hamiltonian)) * 2 ** (weight_bits - 1))
        self._entries = (self._other_end + (weights.astype(int) << table.address_bits)).tolist()

    def query(self) -> None:
        """Append the block encoding."""
        table, low = self.table, self.table.load_bits
        data = self._take(table.width << low)

        def load(row: int, *control: int) -> None:
            entries = self._entries[row << low : row + 1 << low]
            bits = sum(entry << place * table.width for place, entry in enumerate(entries))
            for place, qubit in enumerate(data):
                if bits >> place & 1:
                    self._add("cx" if control else "x", *control, qubit)

        self._iterate(low, load)
        for bit, first, second in self._swaps():
            self._add("cswap", self.address[bit], data[first], data[second])
        self._flip_if_less(self.threshold, data[table.address_bits : table.width])
        for qubits in zip(self.address, data, strict=False):
            self._add("swap", *qubits)
        outcomes = self._random.integers(2, size=len(data)).tolist()
        for qubit, outcome in zip(data, outcomes, strict=True):
            self._add("measure_x", qubit, value=outcome)
        self._busy -= set(data)
        self._repair(
            [np.dot(outcomes, self._left_behind(old)) % 2 for old in self._other_end.tolist()]
        )

    def phase(self, angle: float) -> None:
        """Append exp(i·angle) where the registers hold a node, and exp(−i·angle) elsewhere."""
        with self._temporarily() as keep_what_follows:
            stray = []
            for bit in reversed(range(self.table.slot_bits)):
                last = int(self._slots[self._slots > 1 << bit].sum()) - 1
                inside_run = self._at_most(self.address[bit + 1 :], last >> bit + 1)
                self._add("ch", inside_run, self.address[bit])
                stray.append(self._and(inside_run, self.address[bit]))
            for qubit in self.threshold:
                self._add("h", qubit)
            is_node, *others = stray = [*stray, *self.threshold]
            for qubit in stray:
                self._add("x", qubit)
            for qubit in others:
                is_node = self._and(is_node, qubit)
            self._add("cx", is_node, self.signal)
            keep_what_follows()
            self._add("rz", self.signal, value=2 * angle)

    def _swaps(self) -> Iterator[tuple[int, int, int]]:
        """The address bit and the two data bits of each swap that brings an entry to the front."""
        for bit in reversed(range(self.table.load_bits)):
            half = self.table.width << bit
            yield from ((bit, place, place + half) for place in range(half))

    def _left_behind(self, address: int) -> list[int]:
        """The data bits after a query from an address."""
        table, low = self.table, self.table.load_bits
        row = (self._entries[address >> low << low :] + [0] * (1 << low))[: 1 << low]
        bits = [entry >> place & 1 for entry in row for place in range(table.width)]
        for bit, first, second in self._swaps():
            if address >> bit & 1:
                bits[first], bits[second] = bits[second], bits[first]
        bits[: table.address_bits] = [address >> place & 1 for place in range(table.address_bits)]
        return bits

    def _repair(self, flipped: Sequence[int]) -> None:
        low = self.table.repair_bits
        with self._temporarily() as keep_what_follows:
            unary = self._take(1)
            self._add("x", unary[0])
            for control in self.address[:low]:
                for qubit in list(unary):
                    unary.append(self._and(control, qubit))
                    self._add("cx", unary[-1], qubit)
            keep_what_follows()

            def flip(row: int, *control: int) -> None:
                for qubit, sign in zip(unary, flipped[row << low :], strict=False):
                    if sign:
                        self._add("cz" if control else "z", *control, qubit)

            self._iterate(low, flip)

    def _iterate(self, low: int, act: Callable[..., None]) -> None:
        """For each row of 2^low addresses, act under a qubit that says whether this is the row."""
        rows = -(-self.table.entries >> low)

        def visit(first: int, bits: Sequence[int], *control: int) -> None:
            if not bits:
                return act(first, *control)
            *rest, bit = bits
            second = first + (1 << len(rest))
            if second >= rows:
                return visit(first, rest, *control)
            branch = self._and(control[0], bit) if control else bit
            visit(second, rest, branch)
            self._add("cx" if control else "x", *control, branch)
            visit(first, rest, branch)
            self._add("cx" if control else "x", *control, branch)
            if control:
                self._add("unand", *control, bit, branch)
                self._busy.remove(branch)
            return None

        visit(0, self.address[low:])

    def _flip_if_less(self, left: Sequence[int], right: Sequence[int]) -> None:
        with self._temporarily() as keep_what_follows:
            borrows: list[int] = []
            for a, b in zip(left, right, strict=True):
                self._add("x", a)
                for borrow in borrows:
                    self._add("cx", borrow, a)
                    self._add("cx", borrow, b)
                majority = self._and(a, b)
                for borrow in borrows:
                    self._add("cx", borrow, majority)
                borrows = [majority]
            keep_what_follows()
            self._add("z", *borrows)

    def _at_most(self, bits: Sequence[int], limit: int) -> int:
        """A new qubit that says whether the bits, lowest first, are at most the limit."""
        (within,) = self._take(1)
        self._add("x", within)
        for place, bit in enumerate(bits):
            # A 1 in the limit forgives a 0 here, whatever is below. A 0 demands one.
            negated = within if limit >> place & 1 else bit
            self._add("x", negated)
            within = self._and(within, bit)
            self._add("x", within if limit >> place & 1 else bit)
        return within

    @contextmanager
    def _temporarily(self) -> Iterator[Callable[[], None]]:
        """At the end of the block, undo the gates that came before the call of what it yields."""
        begin, busy, done = len(self.gates), set(self._busy), []
        yield lambda: done.extend(self.gates[begin:])
        self.gates += [g._replace(name="unand") if g.name == "and" else g for g in reversed(done)]
        self._busy = busy

    def _and(self, first: int, second: int) -> int:
        (target,) = self._take(1)
        self._add("and", first, second, target)
        return target

    def _take(self, number: int) -> list[int]:
        qubits = list(islice((q for q in count() if q not in self._busy), number))
        self._busy.update(qubits)
        return qubits

    def _add(self, name: str, *qubits: int, value: float = 0) -> None:
        self.gates.append(Gate(name, qubits, value))
