"""The paper's comparison, one sounding at a time: three bands, a 100 m grid, common soundings."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from rolib.constants import Array
from rolib.tools.statistics.bending import IMPACT_HEIGHT, RESOLUTION
from rolib.tools.statistics.moments import CONFIDENCE, Moments, fractional_difference

STATISTICS_FORMAT = "statistics 1"

ALTITUDE = np.arange(0.0, 15_001.0, 100.0)
BANDS = {"north": "30–90° N", "tropics": "30° S–30° N", "south": "30–90° S"}
#: The ranges of height, m, about which the paper makes its claims. Each includes its bottom.
LAYERS = {"0-2 km": (0, 2000), "2-7 km": (2000, 7000), "7-15 km": (7000, 15_001)}
#: A level with fewer common soundings is left out of figures and verdicts.
FEWEST = 5

_IN_LAYER = 1.0 * np.array([(low <= ALTITUDE) & (high > ALTITUDE) for low, high in LAYERS.values()])


def band_index(latitude: float) -> int:
    """The place in `BANDS` of a latitude in degrees. The tropics include ±30°."""
    return 0 if latitude > 30 else 2 if latitude < -30 else 1


def on_grid(profile: xr.Dataset) -> Array:
    """A profile's refractivity at `ALTITUDE`, interpolated in its logarithm; NaN outside."""
    return regrid(profile.variables["altitude"].values, profile.variables["refractivity"].values)


def regrid(altitude: Array, refractivity: Array) -> Array:
    """`on_grid` for plain arrays, with the altitude ascending and in metres."""
    if altitude.size == 0:
        return np.full(ALTITUDE.size, np.nan)
    logarithm = np.log(np.where(refractivity > 0, refractivity, np.nan))
    return np.exp(np.interp(ALTITUDE, altitude, logarithm, left=np.nan, right=np.nan))


def _common(moments: Moments, axes: tuple[str, ...]) -> tuple[tuple[str, ...], np.ndarray]:
    """The dimensions and values of a count, which is the same for every method."""
    return (*axes[:-2], axes[-1]), moments.count[..., 0, :]


def _by_level(moments: Moments, axes: tuple[str, ...], quantity: str) -> dict[str, tuple]:
    """The dimensions, values, unit and meaning of each statistic at each level."""
    deviation, factor = moments.deviation, moments.deviation_factor
    return {
        "count": (*_common(moments, axes), "1", "soundings common to all methods"),
        "mean": (axes, moments.mean, "%", f"mean fractional difference of {quantity}"),
        "mean_margin": (axes, moments.mean_margin, "%", "half-width of the mean's interval"),
        "deviation": (axes, deviation, "%", "standard deviation of the difference"),
        "deviation_lower": (axes, deviation / factor, "%", "lower end of its interval"),
        "deviation_upper": (axes, deviation * factor, "%", "upper end of its interval"),
    }


class Tally:
    """Running statistics of some methods. Its size does not depend on the number of soundings.

    Parameters
    ----------
    methods : list of str
        Their names.
    choices : dict, optional
        Further axes and their labels, for the same comparison under many settings. They come
        before that of the methods in all that is added.
    """

    def __init__(
        self, methods: Sequence[str], choices: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.methods, self._choices = list(methods), dict(choices or {})
        shape = (len(BANDS), *map(len, self._choices.values()), len(methods))
        self._reached = np.zeros((*shape, ALTITUDE.size), dtype=int)
        self._levels = Moments(self._reached.shape)
        self._layers = Moments((*shape, len(LAYERS)))
        self._bending = Moments((*shape, IMPACT_HEIGHT.size))

    def add(self, latitude: float, retrieved: Array, reference: Array | None) -> None:
        """Count one sounding.

        Parameters
        ----------
        latitude : float
            Degrees.
        retrieved : array (methods, levels)
            Refractivity at `ALTITUDE`, NaN where a method has none.
        reference : array (levels,) or None
            The reference's. A sounding without one counts only for the depth that it reaches.
        """
        band = band_index(latitude)
        self._reached[band] += np.isfinite(retrieved)
        if reference is None:
            return
        difference = fractional_difference(retrieved, reference)
        common = np.isfinite(difference).all(axis=-2, keepdims=True)
        self._levels.add(np.where(common, difference, np.nan), band)
        # Neighbouring levels err together, so a layer's interval must come from one mean for each
        # sounding, not from the levels' intervals.
        total, levels = np.where(common, difference, 0) @ _IN_LAYER.T, common @ _IN_LAYER.T
        self._layers.add(total / np.where(levels > 0, levels, np.nan), band)

    def add_bending(self, latitude: float, retrieved: Array, reference: Array) -> None:
        """Count one sounding's bending, at `IMPACT_HEIGHT`, as `add` counts its refractivity."""
        difference = fractional_difference(retrieved, reference)
        common = np.isfinite(difference).all(axis=-2, keepdims=True)
        self._bending.add(np.where(common, difference, np.nan), band_index(latitude))

    def dataset(self) -> xr.Dataset:
        """The statistics so far. Those of bending are left out if none was counted."""
        layers, axes = self._layers, ("band", *self._choices, "retrieval")
        by_level, by_layer = (*axes, "altitude"), (*axes, "layer")
        variables = {
            "reached": (by_level, self._reached, "1", "profiles that reach this height"),
            **_by_level(self._levels, by_level, "refractivity"),
            "layer_count": (*_common(layers, by_layer), "1", "common soundings in a layer"),
            "layer_mean": (by_layer, layers.mean, "%", "mean of the soundings' layer means"),
            "layer_margin": (by_layer, layers.mean_margin, "%", "half-width of its interval"),
        }
        if self._bending.count.any():
            bending = _by_level(self._bending, (*axes, "impact_height"), "bending angle")
            variables |= {f"bending_{name}": variable for name, variable in bending.items()}
            meaning = f"impact height, with bending smoothed to {RESOLUTION:g} m"
            variables["impact_height"] = (("impact_height",), IMPACT_HEIGHT, "m", meaning)
        return xr.Dataset(
            {
                name: (dimensions, values, {"units": unit, "long_name": meaning})
                for name, (dimensions, values, unit, meaning) in variables.items()
            },
            {
                "band": list(BANDS),
                **{choice: list(values) for choice, values in self._choices.items()},
                # Not "method", which xarray's `sel` takes as its own keyword.
                "retrieval": self.methods,
                "altitude": ("altitude", ALTITUDE, {"units": "m"}),
                "layer": list(LAYERS),
            },
            {"rolib_format": STATISTICS_FORMAT, "confidence": CONFIDENCE},
        )
