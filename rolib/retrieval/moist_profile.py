"""What the variational step needs round it: its levels, its background, its errors and flags."""

import json

import numpy as np
import xarray as xr

from rolib import __version__, thermodynamics
from rolib.constants import Array
from rolib.datasets import PROFILE_FORMAT, Attributes, known_levels, make_profile
from rolib.errors import RolibError
from rolib.retrieval import super_refraction
from rolib.retrieval.moisture import Air, Analysis, Errors, analyse, fall_of_pressure
from rolib.retrieval.quality import QUALITIES, Flag, verdict

#: A profile is thinned to its first level above each of these altitudes, m.
EDGES = np.concatenate([np.arange(-1000, 20e3, 100), np.arange(20e3, 40_001, 250)])
#: The error of N falls from its value at sea level to this fraction, at this altitude in metres.
ERROR_ALOFT, ALOFT = 0.002, 8e3
#: The errors of ln q and of ln P where the background has none, and a guess stands in.
GUESSED_HUMIDITY_ERROR, GUESSED_PRESSURE_ERROR = 1.0, 0.015
#: A fit has failed past this cost for each level, or this many standard errors at one level.
MOST_COST, MOST_ERRORS = 5.0, 5.0
_DRIEST = 1e-6


def moist_profile(
    profile: xr.Dataset, background: xr.Dataset, settings: dict[str, float]
) -> xr.Dataset:
    """Do `rolib.retrieve_moisture` on two datasets. ``settings`` holds its five errors by name."""
    height, values = known_levels(profile, "refractivity")
    reach = known_levels(background, "temperature", "the background")[0][[0, -1]]
    inside = np.flatnonzero((height >= reach[0]) & (height <= min(reach[1], EDGES[-1])))
    chosen = inside[np.unique(np.digitize(height[inside], EDGES), return_index=True)[1]]
    if chosen.size < 3:
        raise RolibError(
            f"the profile ({height[0]:.0f} to {height[-1]:.0f} m) and the background "
            f"({reach[0]:.0f} to {reach[1]:.0f} m) share fewer than three levels below 40 km"
        )
    altitude, refractivity = height[chosen], values[chosen]
    latitude = float(np.nan_to_num(profile.get("latitude", np.nan), nan=45))

    own = np.nan_to_num(_at(profile, "refractivity_uncertainty", altitude, logarithm=False))
    duct = profile.attrs.get("super_refraction_height")
    if duct is None and "refractivity_uncertainty" not in profile:  # Another centre's retrieval.
        duct = _duct(height, values)
        if duct is not None and "bending_angle" in profile:
            own = super_refraction.widened(own, refractivity, altitude, duct)
    surface = settings["refractivity_error"]
    assumed = np.interp(altitude, [0, ALOFT], [surface, min(surface, ERROR_ALOFT)])

    prior, guessed, has_pressure = _prior(background, altitude, refractivity, latitude)
    errors = Errors(
        settings["temperature_error"],
        np.where(guessed, GUESSED_HUMIDITY_ERROR, settings["humidity_error"]),
        settings["pressure_error"] / prior.pressure[0] if has_pressure else GUESSED_PRESSURE_ERROR,
        np.hypot(assumed, own / refractivity),
        settings["correlation_length"],
    )
    analysis = analyse(altitude, refractivity, prior, errors, latitude)
    air, uncertainty = analysis.air, analysis.uncertainty

    # The margin passes over a background's rounding, and the traces of vapour at the tropopause.
    excess = air.humidity - 1.001 * _saturation(air.temperature, air.pressure) - 1e-5
    under_duct = altitude <= (-np.inf if duct is None else float(duct))
    flags = _fit_flags(altitude, refractivity, prior, errors, analysis)
    if (excess > 0).any():
        clear = (excess > uncertainty.humidity).any()
        reason = f"the air is past saturation {_where(altitude, excess > 0)}"
        reason += ", but by less than its uncertainty" * (not clear)
        flags.append(Flag("suspect" if clear else "good", reason))
    if duct is not None and under_duct.any():
        reason = f"the humidity may be too low under a duct, below {float(duct) / 1000:.1f} km"
        flags.append(Flag("suspect", reason))
    if guessed.any():
        flags.append(Flag("good", f"the background has no humidity {_where(altitude, guessed)}"))
    if not has_pressure:
        flags.append(Flag("good", "the background has no pressure"))

    attributes: Attributes = {
        key: item for key, item in profile.attrs.items() if key != "file_name"
    }
    attributes |= {
        "rolib_format": PROFILE_FORMAT,
        "rolib_version": __version__,
        "background": str(background.attrs.get("file_name", "")),
        "moisture_settings": json.dumps(settings, default=float),
        "cost": analysis.cost,
        **({} if duct is None else {"super_refraction_height": float(duct)}),
        **verdict([*flags, *_inherited(profile)]),
    }
    return make_profile(
        attributes,
        altitude=altitude,
        temperature=air.temperature,
        temperature_uncertainty=uncertainty.temperature,
        pressure=air.pressure,
        pressure_uncertainty=uncertainty.pressure,
        specific_humidity=air.humidity,
        specific_humidity_uncertainty=uncertainty.humidity,
        background_temperature=prior.temperature,
        background_specific_humidity=np.where(guessed, np.nan, prior.humidity),
        temperature_error_ratio=_ratio(uncertainty.temperature, errors.temperature),
        humidity_error_ratio=_ratio(uncertainty.humidity / air.humidity, errors.humidity),
        refractivity=refractivity,
        refractivity_uncertainty=errors.refractivity * refractivity,
        fitted_refractivity=analysis.refractivity,
        supersaturated=excess > 0,
        under_duct=under_duct,
        **{name: profile.get(name) for name in ("latitude", "longitude")},
    )


def _at(dataset: xr.Dataset, name: str, altitude: Array, logarithm: bool = True) -> Array:
    """A variable at some altitudes, and NaN where the dataset does not have it."""
    if name not in dataset or dataset[name].isnull().all():
        return np.full(altitude.size, np.nan)
    height, values = known_levels(dataset, name, "the dataset")
    if logarithm:
        return np.exp(np.interp(altitude, height, np.log(values.clip(_DRIEST)), np.nan, np.nan))
    return np.interp(altitude, height, values, np.nan, np.nan)


def _prior(
    background: xr.Dataset, altitude: Array, refractivity: Array, latitude: float
) -> tuple[Air, np.ndarray, bool]:
    """The background on the levels, where its humidity is a guess, and whether it has pressure."""
    temperature = _at(background, "temperature", altitude, logarithm=False)
    humidity, pressure = (_at(background, n, altitude) for n in ("specific_humidity", "pressure"))
    standard = 101_325 * np.exp(-altitude[0] / 8000)
    for name, values, low, high, unit in (
        ("temperature", temperature, 120, 370, "kelvins"),
        ("specific_humidity", humidity, 0, 0.06, "kg/kg"),
        ("pressure", pressure[:1], standard / 3, 1.5 * standard, "pascals"),
    ):
        if (wrong := values[(values < low) | (values > high)]).size:
            raise RolibError(f"the background's {name} must be in {unit}, but has {wrong[0]:.4g}")
    if not (has_pressure := bool(np.isfinite(pressure).all())):
        fall = fall_of_pressure(altitude, temperature, np.nan_to_num(humidity), latitude)
        pressure = standard * np.exp(-fall.sum(axis=1))

    # A missing humidity starts from what N leaves over, and its large error then gives it no say.
    # Aloft that is noise, so it is held to what gets past the coldest level, which dries the air.
    wet = refractivity - thermodynamics.refractivity(pressure, temperature, 0)
    vapour = wet * temperature**2 / thermodynamics.WET_COEFFICIENT
    most = _saturation(temperature, pressure)
    coldest = np.argmin(most)
    if altitude[coldest] > ALOFT:
        most[coldest:] = most[coldest]
    guess = thermodynamics.specific_humidity_from_vapour_pressure(vapour, pressure)
    guessed = np.isnan(humidity)
    humidity = np.where(
        guessed, np.clip(guess, 0.01 * most, np.minimum(1.1 * most, 0.06)), humidity
    )
    return Air(temperature, humidity, pressure), guessed, has_pressure


def _saturation(temperature: Array, pressure: Array) -> Array:
    vapour = thermodynamics.saturation_vapour_pressure(temperature)
    return thermodynamics.specific_humidity_from_vapour_pressure(vapour, pressure)


def _duct(altitude: Array, refractivity: Array) -> float | None:
    """The highest level below 8 km with a gradient that is close to the critical one."""
    depth = super_refraction.DEPTH
    gradient = (refractivity - np.interp(altitude - depth, altitude, refractivity)) / depth
    found = altitude[(gradient < super_refraction.NEAR_CRITICAL) & (altitude < 8e3)]
    return float(found[-1]) if found.size else None


def _ratio(after: Array, before: Array | float) -> Array:
    return np.divide(after, before, out=np.ones_like(after), where=np.greater(before, 0))


def _fit_flags(
    altitude: Array, refractivity: Array, prior: Air, errors: Errors, analysis: Analysis
) -> list[Flag]:
    if not analysis.converged:
        return [Flag("bad", "the fit failed, since its steps did not converge")]
    if analysis.cost > MOST_COST:
        reason = "the fit failed, since the profile and the background are too far apart"
        return [Flag("bad", f"{reason} (a cost of {analysis.cost:.3g} for each level)")]
    # Humidity is not tested, since real dry layers depart from any background by several errors.
    misfit = np.abs(np.log(analysis.refractivity / refractivity))
    strained = misfit > MOST_ERRORS * errors.refractivity + 1e-4
    moved = np.abs(analysis.air.temperature - prior.temperature) > MOST_ERRORS * errors.temperature
    if moved.mean() > 0.05:  # The crests of a gravity wave may do that to a few levels.
        strained |= moved
    reason = "the fit is poor, since the profile and the background disagree"
    return [Flag("suspect", f"{reason} {_where(altitude, strained)}")] if strained.any() else []


def _inherited(profile: xr.Dataset) -> list[Flag]:
    quality, reasons = (str(profile.attrs.get(name, "")) for name in ("quality", "quality_flags"))
    if quality in QUALITIES and (reasons or quality != "good"):
        return [Flag(quality, reasons or f"the profile is {quality}")]
    rejected = str(profile.attrs.get("provider_bad")) == "1"
    return [Flag("bad", "the data centre marked it as bad")] * rejected


def _where(altitude: Array, marked: np.ndarray) -> str:
    low, high = altitude[marked][[0, -1]] / 1000
    count = np.count_nonzero(marked)
    return f"at {count} levels from {low:.1f} to {high:.1f} km" if count > 1 else f"at {low:.1f} km"
