"""How strongly the rest of the network couples two nodes, for a quantum walk at a given energy.

The Green's function G = (z − H)⁻¹ is the Laplace transform of the walk. Leave only two nodes, and
all others act as one link between them, of strength Gᵢⱼ / (Gᵢᵢ Gⱼⱼ − Gᵢⱼ²). Unlike an amplitude,
that does not fade where either end is a poor place for the walker to stay.
"""

import numpy as np

from qlp.arrays import Floats
from qlp.engine.walks.hamiltonian import Hamiltonian
from qlp.engine.walks.series import geometric_series
from qlp.methods.blend.inputs import Group, Measures
from qlp.methods.blend.shortlist import Shortlist

# In units of the spectral radius. The imaginary part is the rate at which the walker is lost.
ENERGIES = (0.08j, 0.2j, 0.45j, 0.3 + 0.15j, -0.3 + 0.15j, 0.7 + 0.15j, 1.03 + 0j, -1.03 + 0j)


def green_series(terms: int) -> list[Floats]:
    """For each energy, the first terms of G's real part and of its imaginary part, end to end."""
    series = [(geometric_series(1 / energy) / energy)[:terms] for energy in ENERGIES]
    return [part for one in series for part in (one.real, one.imag)]


def couplings(
    hamiltonian: Hamiltonian, pairs: Shortlist, between: Floats, back: Floats
) -> Measures:
    """From the entries of :func:`green_series`, for each pair and on the diagonal."""
    first, second = pairs
    roots = (hamiltonian.factors**-0.5).astype(np.float32)
    scale = roots[first] * roots[second]
    greens, returns = (np.ascontiguousarray(one).view(np.complex64).T for one in (between, back))
    found = Measures.none()
    for energy, green, own in zip(ENERGIES, greens, returns, strict=True):
        name = f"{Group.QUANTUM}: energy {energy.real:g}{energy.imag:+g}i"
        coupling = green / (own[first] * own[second] - green * green) * scale
        coupling *= np.float32(hamiltonian.radius)
        found.scores[f"{name}, coupling"] = coupling.real
        if energy.imag:
            found.scores[f"{name}, shared loss"] = coupling.imag
        if not energy.real:
            # The share of a node's links that the other nodes' links cannot account for. Dividing
            # by it turns the regression behind ``lo`` into one that may not use the node itself.
            unique = np.abs(own * np.complex64(energy))
            amplitude = green.real * scale
            found.scores[f"{name}, amplitude"] = amplitude
            found.one_sided[f"{name}, regression"] = amplitude * scale / unique[np.array(pairs)]
            found.nodes[f"{name}, explained"] = np.log(1.001 - np.minimum(unique, 1)) / 1.5 + 1
    return found
