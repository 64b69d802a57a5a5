"""How far a retrieved profile lies from the truth, or from another profile."""

import numpy as np
import xarray as xr

from rolib.atmosphere import Atmosphere
from rolib.constants import EARTH_RADIUS, Array
from rolib.errors import RolibError, check_range
from rolib.tools.wording import rounded as rounded

#: An atmosphere, or a profile that stands in for one.
Truth = Atmosphere | xr.Dataset
# Spacing, m, of the heights that an RMS is taken over. A profile's own levels are uneven.
_STEP = 20.0


def _variable(profile: xr.Dataset, name: str) -> xr.DataArray:
    if name not in profile:
        raise RolibError(f"the profile holds no {name}")
    return profile[name]


def _at(values: xr.DataArray, height: Array) -> Array:
    """Interpolate in height, with NaN beyond either end."""
    return np.interp(height, values.get_index(values.dims[0]), values.values, np.nan, np.nan)


def _like(values: xr.DataArray, data: Array, **labels: str) -> xr.DataArray:
    """Other data on the same heights. A deep copy of those would cost more than the arithmetic."""
    made = values.copy(deep=False, data=data)
    made.attrs = values.attrs | labels
    return made


def _true_bending(profile: xr.Dataset, truth: Truth) -> Array:
    height = profile.variables["impact_height"].values
    if isinstance(truth, Atmosphere):
        radius = profile.get("curvature_radius", EARTH_RADIUS) + profile.get("undulation", 0.0)
        return truth.bending_angle(height, float(radius))
    return _at(_variable(truth, "bending_angle"), height)


def true_bending(profile: xr.Dataset, truth: Truth) -> xr.DataArray:
    """The true bending angle, rad, at a profile's impact heights; NaN where there is none."""
    return _like(_variable(profile, "bending_angle"), _true_bending(profile, truth))


def bending_error(profile: xr.Dataset, truth: Truth) -> xr.DataArray:
    """Retrieved minus true bending angle, rad, against impact height."""
    bending = _variable(profile, "bending_angle")
    error = bending.values - _true_bending(profile, truth)
    return _like(bending, error, units="rad", long_name="error of the bending angle")


def refractivity_error(profile: xr.Dataset, truth: Truth) -> xr.DataArray:
    r"""The error :math:`100\,(N/N_\mathrm{true} - 1)`, in per cent, against altitude.

    It is NaN where a profile given as the truth has no levels.
    """
    retrieved = _variable(profile, "refractivity")
    height = profile.variables["altitude"].values
    if isinstance(truth, Atmosphere):
        true = truth.refractivity(height)
    else:
        # A reference may have few levels, and between them N falls exponentially.
        levels = _variable(truth, "refractivity")
        positive = np.where(levels.values > 0, levels.values, np.nan)
        true = np.exp(_at(_like(levels, np.log(positive)), height))
    error = 100 * (retrieved.values / true - 1)
    return _like(retrieved, error, units="%", long_name="error of the refractivity")


def temperature_error(profile: xr.Dataset, other: xr.Dataset) -> xr.DataArray:
    """One profile's dry temperature minus another's, K, against altitude."""
    retrieved = _variable(profile, "dry_temperature")
    error = retrieved - _at(_variable(other, "dry_temperature"), retrieved.altitude.values)
    return error.assign_attrs(units="K", long_name="difference in dry temperature")


def rms(error: xr.DataArray, bottom: float, top: float, *, partial: bool = False) -> float:
    """Root mean square of an error profile between two heights, m, weighting all heights alike.

    If the profile does not span the range the result is NaN, since a method must not score well by
    stopping above the hard part. With ``partial`` it is taken over the heights that are there, and
    is NaN only if there are none.
    """
    check_range("bottom", bottom, -10e3, 200e3, "m")
    check_range("top", top, bottom, 200e3, "m")
    if bottom < top < 100:
        raise RolibError(f"bottom and top must be in metres, not kilometres, but top is {top:g}")
    values = _at(error, np.linspace(bottom, top, round((top - bottom) / _STEP) + 1))
    if partial:
        values = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(values**2))) if values.size else np.nan


def rms_refractivity_error(
    profile: xr.Dataset,
    truth: Truth,
    bottom: float = 1000,
    top: float = 10_000,
    *,
    partial: bool = False,
) -> float:
    """The `rms` of `refractivity_error`, in per cent, between two altitudes in metres."""
    return rms(refractivity_error(profile, truth), bottom, top, partial=partial)


def rms_bending_error(
    profile: xr.Dataset,
    truth: Truth,
    bottom: float = 3000,
    top: float = 10_000,
    *,
    partial: bool = False,
) -> float:
    """The `rms` of `bending_error`, rad, between two impact heights in metres."""
    return rms(bending_error(profile, truth), bottom, top, partial=partial)
