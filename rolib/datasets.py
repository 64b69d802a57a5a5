"""The two datasets that users see and store: a signal and a profile."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rolib.constants import Array
from rolib.errors import RolibError, check_array

SIGNAL_FORMAT = "signal 1"
PROFILE_FORMAT = "profile 1"

# name: (dimensions, unit, long name)
_VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "time": (("time",), "s", "time from the start of the record"),
    "excess_phase": (("time", "signal"), "m", "phase path in excess of the straight line"),
    "amplitude": (("time", "signal"), "1", "amplitude, or voltage signal-to-noise ratio"),
    "frequency": (("signal",), "Hz", "carrier frequency"),
    "receiver_position": (("time", "xyz"), "m", "receiver position, Earth-fixed"),
    "transmitter_position": (("time", "xyz"), "m", "transmitter position, Earth-fixed"),
    "open_loop_model": (("time",), "m", "receiver's phase model, missing in closed loop"),
    "curvature_radius": ((), "m", "local radius of curvature of the ellipsoid"),
    "curvature_center": (("xyz",), "m", "local centre of curvature, Earth-fixed"),
    "undulation": ((), "m", "height of the geoid above the ellipsoid"),
    "latitude": ((), "degrees_north", "latitude of the tangent point"),
    "longitude": ((), "degrees_east", "longitude of the tangent point"),
    "impact_height": (("impact_height",), "m", "impact parameter above the geoid"),
    "bending_angle": (("impact_height",), "rad", "neutral bending angle"),
    "bending_angle_uncertainty": (("impact_height",), "rad", "standard uncertainty of bending"),
    "observed_bending_angle": (("impact_height",), "rad", "bending before optimisation"),
    "altitude": (("altitude",), "m", "height above the geoid"),
    "refractivity": (("altitude",), "1e-6", "refractivity, in N-units"),
    "refractivity_uncertainty": (("altitude",), "1e-6", "standard uncertainty of refractivity"),
    "dry_pressure": (("altitude",), "Pa", "pressure if the air were dry"),
    "dry_temperature": (("altitude",), "K", "temperature if the air were dry"),
    "temperature": (("altitude",), "K", "temperature"),
    "pressure": (("altitude",), "Pa", "pressure"),
    "specific_humidity": (("altitude",), "kg/kg", "specific humidity"),
    "temperature_uncertainty": (("altitude",), "K", "standard uncertainty of temperature"),
    "pressure_uncertainty": (("altitude",), "Pa", "standard uncertainty of pressure"),
    "specific_humidity_uncertainty": (("altitude",), "kg/kg", "standard uncertainty of humidity"),
    "background_temperature": (("altitude",), "K", "temperature of the background"),
    "background_specific_humidity": (("altitude",), "kg/kg", "humidity of the background"),
    "temperature_error_ratio": (("altitude",), "1", "uncertainty over the background's error"),
    "humidity_error_ratio": (("altitude",), "1", "uncertainty over the background's error"),
    "fitted_refractivity": (("altitude",), "1e-6", "refractivity of the retrieved air"),
    "supersaturated": (("altitude",), "1", "1 where the retrieved air is past saturation"),
    "under_duct": (("altitude",), "1", "1 where super-refraction may bias the result"),
}
#: The dimensions of every variable that a signal or a profile may hold.
DIMENSIONS = {name: entry[0] for name, entry in _VARIABLES.items()}
#: What every signal holds, and on which dimensions.
SIGNAL_VARIABLES = {
    name: DIMENSIONS[name]
    for name in (
        *("time", "excess_phase", "amplitude", "frequency"),
        *("receiver_position", "transmitter_position"),
    )
}

Attributes = dict[str, str | int | float]


def _dataset(
    rolib_format: str, values: dict[str, ArrayLike | None], attributes: Attributes | None
) -> xr.Dataset:
    variables = {}
    for name, value in values.items():
        if value is not None:
            dimensions, unit, long_name = _VARIABLES[name]
            labels = {"units": unit, "long_name": long_name}
            filled: np.ndarray = np.ma.filled(np.ma.asarray(value, dtype=float), np.nan)
            variables[name] = xr.Variable(dimensions, filled, labels)
    return xr.Dataset(variables, attrs={"rolib_format": rolib_format, **(attributes or {})})


def make_signal(
    *,
    time: ArrayLike,
    excess_phase: ArrayLike,
    amplitude: ArrayLike,
    frequency: ArrayLike,
    receiver_position: ArrayLike,
    transmitter_position: ArrayLike,
    attributes: Attributes | None = None,
    **optional: ArrayLike | None,
) -> xr.Dataset:
    """Assemble a signal. Missing values are NaN.

    Parameters
    ----------
    time : array (samples,)
        Seconds from the start of the record.
    excess_phase, amplitude : array (samples, carriers)
        Metres, and any linear unit. The first carrier is the main one, usually L1.
    frequency : array (carriers,)
        Hertz.
    receiver_position, transmitter_position : array (samples, 3)
        Metres. The transmitter is where it was when it sent the sample, and both are in the
        Earth-fixed frame of the moment of reception.
    attributes : dict
        ``source`` ("simulation" or "measurement"), ``sounding_id``, ``start_time`` (UTC, ISO 8601),
        ``navigation_bits`` (1 if the first carrier still holds them), ``provider_bad`` (1 if the
        data centre rejected it), and the settings of a simulation.
    **optional : array
        ``open_loop_model``, ``curvature_radius``, ``curvature_center``, ``undulation``,
        ``latitude`` and ``longitude``.
    """
    values = {
        "time": time,
        "excess_phase": excess_phase,
        "amplitude": amplitude,
        "frequency": frequency,
        "receiver_position": receiver_position,
        "transmitter_position": transmitter_position,
    }
    return _dataset(SIGNAL_FORMAT, {**values, **optional}, attributes)


def make_profile(attributes: Attributes | None = None, **values: ArrayLike | None) -> xr.Dataset:
    """Assemble a profile from variables on ascending ``altitude`` and ``impact_height``, in SI."""
    return _dataset(PROFILE_FORMAT, values, attributes)


def known_levels(dataset: xr.Dataset, name: str, owner: str = "the profile") -> tuple[Array, Array]:
    """The ascending altitudes, m, at which a variable is known, and its values there.

    ``owner`` is what an error calls the dataset.
    """
    on_altitude = isinstance(dataset, xr.Dataset) and {name, "altitude"} <= dataset.variables.keys()
    if not on_altitude or dataset[name].dims != ("altitude",):
        raise RolibError(f"{owner} has no {name} on the coordinate altitude")
    height = check_array(f"{owner}'s altitude", dataset["altitude"].values, "profile")
    values = np.asarray(dataset[name].values, float)
    # The top of a retrieval is noise, which may be negative.
    known = np.isfinite(height + values) & ((values > 0) | (name != "refractivity"))
    if not known.any():
        raise RolibError(f"{owner}'s {name} is missing at every level")
    height, order = np.unique(height[known], return_index=True)
    return height, values[known][order]
