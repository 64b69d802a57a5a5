"""The paper's equations 12 to 14, as running sums, with their confidence intervals."""

import numpy as np
from scipy import special

from rolib.constants import Array

CONFIDENCE = 0.95


def fractional_difference(retrieved: Array, reference: Array) -> Array:
    """Equation 12: Δ = (N − N_ref) / ½(N + N_ref), in per cent."""
    return 200 * (retrieved - reference) / (retrieved + reference)


class Moments:
    """Mean and spread of a stream of arrays, element by element, in constant memory.

    Parameters
    ----------
    shape : tuple of int
        The shape of the statistics.

    Examples
    --------
    >>> moments = Moments((1,))
    >>> for value in (1.0, 2.0, np.nan, 6.0):
    ...     moments.add(np.array([value]))
    >>> moments.count, moments.mean
    (array([3]), array([3.]))
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        # Δ is bounded by ±200 and its mean is of the size of its spread, so plain sums of powers
        # lose nothing that matters in double precision.
        self._sums = np.zeros((5, *shape))

    def add(self, values: Array, *index: int) -> None:
        """Count the finite ``values`` in the part of the statistics that ``index`` selects."""
        term = np.isfinite(values).astype(float)
        values = np.where(term, values, 0.0)
        for sums in self._sums:
            sums[index] += term
            term = term * values

    @property
    def count(self) -> np.ndarray:
        """How many values each element has seen."""
        return self._sums[0].astype(int)

    @property
    def mean(self) -> Array:
        """Equation 13. NaN without values."""
        return self._sums[1] / self._at_least(1)

    @property
    def deviation(self) -> Array:
        """Equation 14, the standard deviation with n − 1. NaN with fewer than two values."""
        squares = np.maximum(self._sums[2] - self._sums[1] * self.mean, 0)
        return np.sqrt(squares / (self._at_least(2) - 1))

    @property
    def mean_margin(self) -> Array:
        """Half the width of the mean's confidence interval, from Student's t."""
        return self._quantile() * self.deviation / np.sqrt(self._at_least(2))

    @property
    def deviation_factor(self) -> Array:
        """The deviation's confidence interval runs from σ / factor to σ × factor.

        Retrieval errors have heavy tails, for which the usual χ² interval is far too narrow. This
        one uses var(ln σ²) = [κ − (n − 3)/(n − 1)] / n with the sample's kurtosis κ, taken as no
        less than a Gaussian's.
        """
        count, mean = self._at_least(2), self.mean
        _, _, second, third, fourth = self._sums / count
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        variance = np.maximum(second - mean**2, 1e-12)
        kurtosis = np.clip(central / variance**2, 3, np.maximum(count, 3))
        return np.exp(
            self._quantile() / 2 * np.sqrt((kurtosis - (count - 3) / (count - 1)) / count)
        )

    def _at_least(self, count: int) -> Array:
        return np.where(self._sums[0] >= count, self._sums[0], np.nan)

    def _quantile(self) -> Array:
        # The quantile is slow to compute, and the counts are few.
        counts, places = np.unique(self._at_least(2), return_inverse=True)
        return special.stdtrit(counts - 1, (1 + CONFIDENCE) / 2)[places].reshape(self.count.shape)


def count_interval(count: Array, total: int) -> tuple[Array, Array]:
    """Wilson's confidence interval for the expected number of successes among ``total``."""
    z = special.ndtri((1 + CONFIDENCE) / 2)
    centre = (count + z**2 / 2) / (total + z**2)
    margin = z * np.sqrt(count * (total - count) / max(total, 1) + z**2 / 4) / (total + z**2)
    return total * (centre - margin), total * (centre + margin)
