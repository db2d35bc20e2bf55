"""The statistics of a comparison."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Scores(NamedTuple):
    """What the data cannot give, such as the correlation of one point, is NaN."""

    n: int
    observed: float  # mean
    modelled: float
    r: float
    bias: float  # modelled minus observed
    normalised_bias: float  # over the observed mean
    rmse: float
    nrmse: float  # over the observed mean
    slope: float  # of the least-squares line of modelled on observed
    intercept: float
    spread_ratio: float  # standard deviations, modelled over observed


def scores(observed: ArrayLike, modelled: ArrayLike, anomalies: bool = False) -> Scores:
    """`anomalies` have a mean of zero, by which nothing can be divided."""
    x, y = np.asarray(observed, dtype=float), np.asarray(modelled, dtype=float)
    if x.size == 0:
        return Scores(0, *[math.nan] * 10)
    mean, bias, rmse = float(x.mean()), float((y - x).mean()), float(np.sqrt(((y - x) ** 2).mean()))
    scale = mean if mean and not anomalies else math.nan
    varies = x.size > 2 and np.ptp(x) > 0
    covariance = float(((x - mean) * (y - y.mean())).mean())
    slope, spread_ratio = (covariance / float(x.var()), float(y.std() / x.std())) if varies else (math.nan, math.nan)
    r = slope / spread_ratio if np.ptp(y) > 0 else math.nan
    model = float(y.mean())
    return Scores(
        x.size, mean, model, r, bias, bias / scale, rmse, rmse / scale, slope, model - slope * mean, spread_ratio
    )
