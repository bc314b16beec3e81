"""This module holds the figures of Moutinho et al., Phys. Rev. A 107, 032605 (2023).

They come from the paper and its supplement (SI), and are shown beside the measured ones. Only the
parameters enter a computation.
"""

from typing import NamedTuple

# These are the columns of the paper's AUC tables, in order. That its walk is the normalised one is
# an inference from the figures.
METHODS = ("nqlp-even", "nqlp-odd", "lo", "l3", "ch-l3", "ra", "ch-l2")


class Statistics(NamedTuple):
    """A row of SI Table I, under the names of :class:`qlp.NetworkInfo`."""

    nodes: int
    rows: int
    mean_degree: float
    density: float
    max_distance: int
    mean_distance: float
    clustering: float


class Parameters(NamedTuple):
    """A row of SI Table II."""

    even_time: float | None
    odd_time: float
    alpha: float


MAIN_TEXT = ("HI-III-20", "Yeast-Bio", "Messel", "Hamsterster", "Facebook", "Wiki-Vote")
SUPPLEMENT = ("Arabidopsis", "Pombe", "AS Routes", "Citeseer", "Cora", "P2P-Gnutella")
SCREENS = tuple(f"Screen {number}" for number in range(1, 10))

STATISTICS = {
    "HI-III-20": Statistics(8275, 52569, 12.589, 1.59e-3, 12, 3.844, 5.92e-2),
    "Yeast-Bio": Statistics(4885, 28270, 11.161, 2.29e-3, 10, 3.603, 1.20e-1),
    "Messel": Statistics(700, 6444, 18.326, 2.61e-2, 6, 2.632, 1.04e-1),
    "Hamsterster": Statistics(2426, 16631, 13.711, 5.65e-3, 10, 3.589, 5.38e-1),
    "Facebook": Statistics(4039, 88234, 43.691, 1.08e-2, 8, 3.693, 6.06e-1),
    "Wiki-Vote": Statistics(7115, 103689, 29.147, 3.98e-3, 7, 3.248, 1.41e-1),
    "Arabidopsis": Statistics(4865, 11374, 4.493, 9.24e-4, 14, 5.180, 9.82e-2),
    "Pombe": Statistics(1929, 3700, 3.397, 1.76e-3, 14, 4.671, 6.37e-2),
    "AS Routes": Statistics(6474, 13895, 3.884, 6.00e-4, 9, 3.705, 2.52e-1),
    "Citeseer": Statistics(3264, 4536, 2.779, 8.518e-4, 28, 9.315, 1.45e-1),
    "Cora": Statistics(2708, 5429, 4.010, 1.44e-3, 19, 6.311, 2.41e-1),
    "P2P-Gnutella": Statistics(10876, 39994, 7.355, 6.78e-4, 10, 4.622, 6.22e-3),
    "Screen 1": Statistics(4643, 16447, 6.970, 1.64e-3, 12, 4.094, 5.13e-2),
    "Screen 2": Statistics(4177, 11644, 5.467, 1.31e-3, 13, 4.284, 4.33e-2),
    "Screen 3": Statistics(3807, 10245, 5.268, 1.31e-3, 15, 4.456, 4.16e-2),
    "Screen 4": Statistics(3082, 5685, 3.655, 1.19e-3, 14, 5.370, 1.51e-2),
    "Screen 5": Statistics(2712, 4496, 3.277, 1.21e-3, 15, 5.560, 1.25e-2),
    "Screen 6": Statistics(3128, 5981, 3.774, 1.21e-3, 16, 5.361, 1.54e-2),
    "Screen 7": Statistics(3508, 7910, 4.486, 1.28e-3, 15, 5.465, 9.73e-3),
    "Screen 8": Statistics(3383, 7533, 4.436, 1.31e-3, 16, 5.555, 1.20e-2),
    "Screen 9": Statistics(3404, 7712, 4.512, 1.33e-3, 15, 5.520, 9.40e-3),
}

PARAMETERS = {
    "HI-III-20": Parameters(3.0e-6, 1.00, 8.0e-3),
    "Yeast-Bio": Parameters(7.0e-1, 1.10, 2.0e-2),
    "Messel": Parameters(2.0e-6, 1.20, 2.0e-2),
    "Hamsterster": Parameters(4.0e-1, 1.60, 3.0e-2),
    "Facebook": Parameters(2.0e-1, 1.00, 7.0e-3),
    "Wiki-Vote": Parameters(2.0e-6, 1.00, 4.0e-3),
    "Arabidopsis": Parameters(2.0e-6, 1.00, 2.0e-2),
    "Pombe": Parameters(9.0e-1, 1.00, 4.0e-2),
    "AS Routes": Parameters(5.0e-4, 0.60, 2.0e-3),
    "Citeseer": Parameters(5.0e-5, 1.40, 8.0e-2),
    "Cora": Parameters(1.0e-6, 0.03, 6.0e-2),
    "P2P-Gnutella": Parameters(None, 1.30, 2.0e-2),
    "Screen 1": Parameters(6.0e-6, 1.10, 1.0e-2),
    "Screen 2": Parameters(4.0e-6, 0.90, 8.0e-3),
    "Screen 3": Parameters(6.0e-5, 0.90, 1.0e-2),
    "Screen 4": Parameters(9.0e-5, 0.02, 1.0e-2),
    "Screen 5": Parameters(6.0e-5, 0.03, 3.0e-3),
    "Screen 6": Parameters(1.0e-6, 0.03, 7.0e-3),
    "Screen 7": Parameters(1.0e-6, 0.70, 7.0e-4),
    "Screen 8": Parameters(2.0e-6, 0.30, 4.0e-4),
    "Screen 9": Parameters(1.0e-6, 0.80, 6.0e-4),
}

AUC_ROC = {
    "HI-III-20": (0.786, 0.909, 0.879, 0.917, 0.917, 0.655, 0.655),
    "Yeast-Bio": (0.878, 0.894, 0.852, 0.905, 0.904, 0.738, 0.738),
    "Messel": (0.635, 0.887, 0.880, 0.891, 0.890, 0.641, 0.649),
    "Hamsterster": (0.971, 0.964, 0.952, 0.965, 0.966, 0.962, 0.962),
    "Facebook": (0.995, 0.994, 0.988, 0.991, 0.991, 0.995, 0.994),
    "Wiki-Vote": (0.878, 0.904, 0.898, 0.905, 0.905, 0.858, 0.859),
    "Arabidopsis": (0.661, 0.776, 0.792, 0.808, 0.808, 0.574, 0.574),
    "Pombe": (0.670, 0.685, 0.727, 0.729, 0.729, 0.563, 0.563),
    "AS Routes": (0.701, 0.725, 0.810, 0.743, 0.742, 0.604, 0.604),
    "Citeseer": (0.638, 0.675, 0.703, 0.743, 0.743, 0.672, 0.672),
    "Cora": (0.706, 0.781, 0.679, 0.766, 0.766, 0.709, 0.709),
}

AUC_PR = {
    "HI-III-20": (0.006, 0.081, 0.074, 0.042, 0.049, 0.005, 0.013),
    "Yeast-Bio": (0.014, 0.093, 0.082, 0.038, 0.049, 0.013, 0.024),
    "Messel": (0.008, 0.104, 0.104, 0.051, 0.062, 0.007, 0.013),
    "Hamsterster": (0.341, 0.568, 0.574, 0.131, 0.280, 0.284, 0.365),
    "Facebook": (0.429, 0.392, 0.427, 0.444, 0.334, 0.262, 0.257),
    "Wiki-Vote": (0.0287, 0.112, 0.111, 0.026, 0.037, 0.043, 0.047),
    "Arabidopsis": (0.007, 0.127, 0.119, 0.006, 0.015, 0.092, 0.097),
    "Pombe": (0.004, 0.070, 0.052, 0.040, 0.047, 0.004, 0.006),
    "AS Routes": (0.007, 0.028, 0.029, 0.026, 0.023, 0.008, 0.011),
    "Citeseer": (0.014, 0.049, 0.046, 0.029, 0.032, 0.014, 0.017),
    "Cora": (0.023, 0.024, 0.017, 0.022, 0.023, 0.022, 0.024),
}
