"""The statistics of an evaluation: means over folds, confidence intervals and paired tests."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr, stdtrit

from qlp.arrays import Floats, Ints
from qlp.evaluation.measurements import Comparison, Curve, Metric

# A two-sided 95% interval reaches up to this quantile.
_QUANTILE = 0.975


def summarise(values: Floats, replicates: Sequence[Floats] | None = None) -> Metric:
    """A metric from its value in each fold and, with a sample, each fold's jackknife values."""
    margin = None
    if replicates is not None:
        # Each fold has a sample of its own, so their errors are independent.
        error = np.sqrt(sum(map(_jackknife_variance, replicates))) / len(values)
        margin = float(error * stdtrit(sum(len(some) - 1 for some in replicates), _QUANTILE))
    return Metric(
        float(values.mean()), float(_standard_deviation(values)), tuple(values.tolist()), margin
    )


def mean_with_replicates(values: Floats, groups: int) -> Floats:
    """The mean, followed by the means with each of some groups of the values left out in turn."""
    groups = min(groups, len(values))
    group_of = np.arange(len(values)) % groups
    rests = [values[group_of != group] for group in range(groups) if groups > 1]
    return np.array([some.mean() for some in (values, *rests)])


def curve_by_group(x: Floats | Ints, values: Floats, groups: int) -> Curve:
    """The mean value against the mean x, in about equal groups. Equal x are never parted."""
    edges = np.quantile(x, np.arange(1, groups) / groups)
    _, group_of, sizes = np.unique(
        np.searchsorted(edges, x), return_inverse=True, return_counts=True
    )
    return mean_curve(np.bincount(group_of, x) / sizes, [np.bincount(group_of, values) / sizes])


def mean_curve(x: Floats | Ints, curves: Sequence[Floats]) -> Curve:
    """Average the folds' curves, which all have the points ``x``."""
    values = np.array(curves)
    parts = x, values.mean(axis=0), _standard_deviation(values)
    return Curve(*(tuple(part.tolist()) for part in parts))


def compare(differences: Floats, replicates: Floats) -> Comparison:
    """A paired t-test of the differences in each fold. A single split uses its jackknife values.

    Folds share most of their training links, which a plain t-test takes for more evidence than it
    is. Nadeau and Bengio's correction adds the ratio of test to training links to the 1/k.
    """
    mean, wins, count = float(differences.mean()), int((differences > 0).sum()), len(differences)
    if count > 1:
        variance, freedom = differences.var(ddof=1) * (1 / count + 1 / (count - 1)), count - 1
    elif len(replicates):
        variance, freedom = _jackknife_variance(replicates), len(replicates) - 1
    else:
        return Comparison(mean, None, None, wins)
    error = float(np.sqrt(variance))
    p_value = float(2 * stdtr(freedom, -abs(mean) / error)) if error else float(mean == 0)
    return Comparison(mean, float(error * stdtrit(freedom, _QUANTILE)), p_value, wins)


def _jackknife_variance(replicates: Floats) -> float:
    return float((len(replicates) - 1) * replicates.var())


def _standard_deviation(values: Floats) -> Floats:
    """The sample standard deviation over the folds, or 0 for a single one."""
    deviation: Floats = values.std(axis=0, ddof=min(1, len(values) - 1))
    return deviation
