"""The standard error of a time average, or the reason why there is none.

An average is a ratio of sums, and its *residuals* are numerator - average * denominator, for each
batch of time or for each independent system. Its error is the sd of their sum, over the
denominator, and is widened by Student's factor so that 1.96 errors make a 95% interval.
"""

from math import nan, sqrt

import numpy as np
from scipy.special import ndtri, stdtrit

from counters.arrays import Floats

TOO_SHORT = "the run is too short to give an error"
UNCHANGED = "it never changed, so it is constant or the run is too short"
DRIFTING = "it was still drifting, so the run is too short for a steady value"

_LEAST_BATCHES = 16
_LEAST_INDEPENDENT = 30  # stretches, each of twice the correlation time
_LEAST_CONTRIBUTORS = 6
_DRIFT = 4.0  # standard errors


def over_systems(residuals: Floats) -> float:
    """The sd of the sum of independent residuals, or NaN if a few of them make all of it."""
    count = len(residuals)
    if _contributors(residuals) < min(_LEAST_CONTRIBUTORS, count / 8):
        return nan
    return _widened(float(residuals @ residuals) * count / (count - 1), count - 1)


def over_time(residuals: Floats) -> float:
    """The sd of the sum of a stationary series, or NaN if it is too short to tell.

    The variance is the sum of the autocovariances, up to the first pair of them that is not
    positive (Geyer, Statist. Sci. 7, 473, 1992). A series that undoes its own steps, as the net
    flux between two states does, leaves only noise in that sum. It gets overlapping batch means,
    which err on the large side (Meketon and Schmeiser, Winter Simulation Conference, 1984).
    """
    count = len(residuals)
    if count < _LEAST_BATCHES or _contributors(residuals) < _LEAST_CONTRIBUTORS:
        return nan
    covariances = np.correlate(residuals, residuals, "full")[count - 1 :]
    pairs = covariances[: count - 1 : 2] + covariances[1::2]
    used = int(np.argmax(np.append(pairs, 0) <= 0))
    variance, lags = 2 * pairs[:used].sum() - covariances[0], max(4 * used - 1, 1)
    if variance * _LEAST_INDEPENDENT > covariances[0] * count or 2 * lags > count:
        return nan
    if variance > covariances[0] / 2:
        return _widened(variance * count / (count - lags), count / lags)
    size = count // _LEAST_BATCHES
    sums = np.convolve(residuals, np.ones(size), "valid")
    return _widened(np.mean(sums**2) * count**2 / size / (count - size), 1.5 * (count / size - 1))


def drifts(residuals: Floats, shares: Floats, sd: float) -> bool:
    """Whether the early batches stray from the average, as a Brownian bridge would not.

    `shares` are the batches' parts of the window, and `sd` is that of the sum over all of it.
    """
    if len(residuals) < _LEAST_BATCHES:
        return False
    typical = np.median(np.abs(np.diff(residuals))) * sqrt(len(residuals))
    early = shares.cumsum()[: len(shares) // 2]
    strays = np.abs(residuals.cumsum()[: len(early)])
    return bool((strays > _DRIFT * max(sd, typical) * np.sqrt(early * (1 - early))).any())


def _contributors(residuals: Floats) -> float:
    """How many terms make up the variance, in effect. It is a third of them if they are normal."""
    squares = (residuals / np.abs(residuals).max()) ** 2
    return float(squares.sum() ** 2 / (squares @ squares))


def _widened(variance: float, freedom: float) -> float:
    return float(sqrt(variance) * stdtrit(freedom, 0.975) / ndtri(0.975))
