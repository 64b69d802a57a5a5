"""The tropical air of Lab 8's checks and mysteries: a mixed layer under a drier troposphere."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rolib import thermodynamics as air
from rolib.constants import EARTH_RADIUS, Array

_LEVELS = np.append(np.arange(-2e3, 30e3, 10), np.arange(30e3, 300e3, 100))


def temperature(height: Array) -> Array:
    """Temperature, K, which falls by 6.5 K/km from 300 K and levels off at 200 K."""
    return 200 + 6.5 * np.logaddexp(0, (15_400 - height) / 1000)


def humidity(values: dict[str, float], height: Array) -> Array:
    """Specific humidity, kg/kg, which loses the share ``drying`` at the top of the mixed layer."""
    above = height - values["top_height"]
    step = values["drying"] * (1 + np.tanh(above / values["top_width"])) / 2
    return values["mixed_humidity"] * (1 - step) * np.exp(-(np.clip(above / 3500, 0, 10) ** 2))


def thinning(height: Array, kelvin: Array, moisture: Array | float) -> Array:
    r"""The hydrostatic :math:`-d\ln P/dh`, 1/m, with the labs' gravity."""
    gravity = 9.807 / (1 + height / EARTH_RADIUS) ** 2
    return gravity / (air.DRY_GAS_CONSTANT * kelvin * (1 + 0.608 * moisture))


def pressure(values: dict[str, float], height: Array) -> Array:
    """Pressure, Pa, in hydrostatic balance."""
    rate = thinning(_LEVELS, temperature(_LEVELS), humidity(values, _LEVELS))
    fall = cumulative_trapezoid(rate, _LEVELS, initial=0)
    ground = np.interp(0, _LEVELS, fall)
    return values["surface_pressure"] * np.exp(ground - np.interp(height, _LEVELS, fall))


def state_refractivity(pascals: Array, kelvin: Array, moisture: Array) -> Array:
    """Refractivity of any state, even one with the negative humidity that a bias can give."""
    vapour = moisture * pascals / (air.MOLAR_MASS_RATIO + (1 - air.MOLAR_MASS_RATIO) * moisture)
    return (air.DRY_COEFFICIENT * pascals + air.WET_COEFFICIENT * vapour / kelvin) / kelvin


def refractivity(values: dict[str, float], height: Array) -> Array:
    """Refractivity, N-units."""
    state = pressure(values, height), temperature(height), humidity(values, height)
    return state_refractivity(*state)
