r"""Temperature, pressure and humidity from refractivity: a one-dimensional variational retrieval.

One refractivity cannot tell cold air from moist air, so a *background* :math:`x_b`, such as a
forecast, is weighed against the observation :math:`y = \ln N`. The most probable state minimises

.. math:: J(x) = (x - x_b)^T B^{-1} (x - x_b) + (y - H(x))^T R^{-1} (y - H(x)),

where B and R are the covariances of their errors, and H gives the ln N of a state (Healy and Eyre,
2000). The state has three rows, T, ln q and ln P₀, and a column for each level. Units are SI.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import block_diag, cho_factor, cho_solve

from rolib.constants import Array
from rolib.earth import gravity
from rolib.thermodynamics import (
    DRY_COEFFICIENT,
    DRY_GAS_CONSTANT,
    MOLAR_MASS_RATIO,
    WET_COEFFICIENT,
)

#: Air with a specific humidity q is lighter than dry air by the factor 1 + 0.608 q.
LIGHTNESS = 1 / MOLAR_MASS_RATIO - 1
#: The distance, m, over which the correlation of the observation's errors falls by e.
OBSERVATION_LENGTH = 1000.0
MOST_STEPS = 40
# For each row of the state: the longest step that is trusted, and the range that air can have.
_REACH, _LOWEST, _HIGHEST = np.array([[10, 1, 0.1], [120, -21, 0], [370, -2.3, 13]])[..., None]


class Air(NamedTuple):
    """Temperature, specific humidity and pressure at some levels, in K, kg/kg and Pa."""

    temperature: Array
    humidity: Array
    pressure: Array


@dataclass(frozen=True)
class Errors:
    """The standard errors that are assumed.

    Attributes
    ----------
    temperature, humidity, pressure : float or array
        The background's: in K, and as fractions of q and of the lowest level's pressure.
    refractivity : array
        The observation's, as a fraction of N at each level.
    correlation_length : float
        The distance, m, over which the correlation of the background's errors falls by e.
    """

    temperature: float
    humidity: Array | float
    pressure: float
    refractivity: Array
    correlation_length: float


@dataclass(frozen=True)
class Analysis:
    """The most probable air, its standard uncertainty and refractivity, and how well it fits.

    ``cost`` is J over the number of levels, which is about 1 if the errors are as large as was
    assumed. ``converged`` is whether the steps came to rest.
    """

    air: Air
    uncertainty: Air
    refractivity: Array
    cost: float
    converged: bool


def fall_of_pressure(
    altitude: Array, temperature: Array, humidity: Array, latitude: float
) -> Array:
    r"""The hydrostatic equation, as a matrix whose rows add up to the fall of ln P to each level.

    .. math:: \ln P_0 - \ln P = \int \frac{g\,dh}{R_d T (1 + 0.608\,q)}
    """
    virtual = temperature * (1 + LIGHTNESS * humidity)
    rate = gravity(latitude, altitude) / (DRY_GAS_CONSTANT * virtual)
    return cumulative_trapezoid(np.diag(rate), altitude, axis=0, initial=0)


def observe(state: Array, altitude: Array, latitude: float) -> tuple[Array, Array, Array, Array]:
    r"""The ln N and ln P of a state, and the derivative of each by the flattened state.

    .. math:: N = \frac{P}{T}\left(k_1 + \frac{k_2}{T}\,\frac{q}{0.622\,(1 + 0.608\,q)}\right)
    """
    temperature, humidity = state[0], np.exp(state[1])
    fall = fall_of_pressure(altitude, temperature, humidity, latitude)
    log_pressure = state[2] - fall.sum(axis=1)
    lightness = 1 + LIGHTNESS * humidity
    wet = WET_COEFFICIENT / temperature * humidity / (MOLAR_MASS_RATIO * lightness)
    log_refractivity = log_pressure + np.log((DRY_COEFFICIENT + wet) / temperature)

    # Warmer or moister air is lighter, which raises the pressure at every level above it.
    same, share = np.eye(altitude.size), wet / (DRY_COEFFICIENT + wet)
    through_pressure = np.hstack([fall / temperature, fall * (1 - 1 / lightness), same])
    local = np.hstack([-same * (1 + share) / temperature, same * share / lightness, 0 * same])
    return log_refractivity, log_pressure, through_pressure + local, through_pressure


def covariance(altitude: Array, error: Array | float, length: float) -> Array:
    """The covariance of errors whose correlation falls by e over a length in metres."""
    return np.outer(error, error) * np.exp(-np.abs(altitude - altitude[:, None]) / length)


def analyse(
    altitude: Array, refractivity: Array, background: Air, errors: Errors, latitude: float
) -> Analysis:
    r"""Minimise J by Gauss–Newton steps.

    With K the derivative of H at the present state, a step is

    .. math:: x \leftarrow x_b + G\,[\,y - H(x) + K (x - x_b)\,], \qquad
              G = B K^T (K B K^T + R)^{-1},

    and the error of the result has the covariance :math:`B - G K B` (Rodgers, 2000). Neither B nor
    R is inverted, so an error of zero is allowed, and holds its quantity fixed.

    Parameters
    ----------
    altitude, refractivity : array
        The observation, in metres (ascending) and N-units.
    background : Air
        On the same levels.
    errors : Errors
        What B and R are made from.
    latitude : float
        Degrees, for gravity.
    """
    temperature, humidity, pressure = background
    fall = fall_of_pressure(altitude, temperature, humidity, latitude).sum(axis=1)
    prior = np.array([temperature, np.log(humidity), np.log(pressure) + fall])
    # In balanced air P₀ is one number. A file's strays, by 1 % if its heights are geopotential.
    # Its size is left to the observation to settle, by an error of three times that size.
    imbalance = 3 * (prior[2] - prior[2, 0]) * (errors.pressure > 0)
    b = block_diag(
        covariance(altitude, errors.temperature, errors.correlation_length),
        covariance(altitude, errors.humidity, errors.correlation_length),
        errors.pressure**2 + np.outer(imbalance, imbalance),
    )
    r = covariance(altitude, np.maximum(errors.refractivity, 1e-6), OBSERVATION_LENGTH)

    state, step, damping = prior, 0 * prior, 1.0
    for _ in range(MOST_STEPS):
        modelled, _, k, _ = observe(state, altitude, latitude)
        kb = k @ b
        total = cho_factor(kb @ k.T + r)
        departure = np.log(refractivity) - modelled + k @ (state - prior).ravel()
        weights = cho_solve(total, departure)
        last, step = step, prior + (weights @ kb).reshape(3, -1) - state
        # In a layer far drier than the background, full steps swing to and fro.
        damping = 0.5 * damping if np.sum(last * step / _REACH**2) < 0 else min(1.5 * damping, 1)
        state = np.clip(state + damping * np.clip(step, -_REACH, _REACH), _LOWEST, _HIGHEST)
        if converged := bool(np.all(np.abs(step) < 2e-3 * _REACH)):
            break

    modelled, log_pressure, _, slope = observe(state, altitude, latitude)
    posterior = b - kb.T @ cho_solve(total, kb)
    variance = np.diag(posterior).reshape(3, -1).copy()
    variance[2] = np.sum(slope @ posterior * slope, axis=1)
    air = Air(state[0], np.exp(state[1]), np.exp(log_pressure))
    sigma = np.sqrt(np.maximum(variance, 0))
    uncertainty = Air(sigma[0], sigma[1] * air.humidity, sigma[2] * air.pressure)
    cost = float(departure @ weights / altitude.size)
    return Analysis(air, uncertainty, np.exp(modelled), cost, converged)
