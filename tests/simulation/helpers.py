"""Comparing runs with each other, and with exact distributions."""

from collections import Counter

import numpy as np
from scipy import stats

from counters.formats.tables import to_json

# A right simulation fails one comparison in 10,000. A wrong rate must fail far more clearly.
FITS, MISFITS = 1e-4, 1e-9


def outcome(run, *ignored):
    """All of a result that the seed fixes."""
    return to_json(run.to_dict() | dict.fromkeys(["seconds", "engine", *ignored]))


def histogram(run, key):
    counts = Counter()
    for each in run.final:
        counts[key(each)] += each.count
    return counts


def fit(counts, probabilities):
    """The p-value of Pearson's test. Rare outcomes, and any that are not listed, are pooled."""
    total = sum(counts.values())
    common = [key for key, probability in probabilities.items() if total * probability >= 10]
    observed = np.array([counts.get(key, 0) for key in common], float)
    expected = np.array([total * probabilities[key] for key in common])
    rest_observed, rest_expected = total - observed.sum(), max(total - expected.sum(), 0)
    if rest_expected >= 5:
        observed, expected = np.append(observed, rest_observed), np.append(expected, rest_expected)
    elif rest_observed > 25:
        return 0.0
    assert len(expected) > 1
    return stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)
