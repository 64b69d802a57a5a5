"""An experiment's signal, and a method's errors over draws of its noise, kept in the cache.

Every chapter gets its errors from `trial`, so one case has one number all through the book.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from rolib.errors import RolibError
from rolib.retrieval import Sounding, method_options, method_settings
from rolib.tools import diagnostics, verification
from rolib.tools.paper.experiment import Experiment
from rolib.tools.running.cache import cached

#: How many draws of the noise a median is taken over, unless a chapter is told otherwise.
DRAWS = 20
#: Altitude, m, of the top of the boundary layer.
BOUNDARY_LAYER = 2000.0
_SCORES = {
    "refractivity": ("%", "RMS error of refractivity"),
    "bending": ("mrad", "RMS error of bending"),
    "worst": ("%", "largest error of bending"),
    "change": ("mrad", "RMS change that the noise makes to the bending"),
    "change_below": ("mrad", "that change, for rays that dip into the boundary layer"),
    "change_above": ("mrad", "that change, for rays that do not"),
    "bending_covered": ("%", "share of levels at which the stated uncertainty covers the error"),
    "refractivity_covered": ("%", "the same for refractivity"),
}


def judged_heights(experiment: Experiment) -> tuple[float, float]:
    """The impact heights, m, between which bending is judged. Refractivity is judged from 1 km."""
    return min(3e3, experiment.layer_height + 1500), max(10e3, experiment.layer_height + 5e3)


@lru_cache(maxsize=16)
def clean_signal(experiment: Experiment) -> xr.Dataset:
    """An experiment's signal by phase screens, before any noise is added. Do not modify it."""
    return cached(Experiment.simulate)(experiment.noise_free)


@lru_cache(maxsize=4 * DRAWS)
def _draw(experiment: Experiment, seed: int) -> Sounding | None:
    signal = clean_signal(experiment.noise_free)
    return diagnostics.noisy_draws(signal, [seed], **experiment.noise)[0]


def sounding(experiment: Experiment, seed: int = 0) -> Sounding:
    """An experiment's prepared signal, with one draw of its noise."""
    drawn = _draw(experiment, seed if experiment != experiment.noise_free else 0)
    if drawn is None:
        raise RolibError(f"the signal is lost in {experiment.noise_in_words}")
    return drawn


@lru_cache(maxsize=16)
def _truths(experiment: Experiment) -> tuple[xr.Dataset, xr.Dataset, float]:
    """The true profile with and without the layer, and the boundary layer's impact height."""
    radius = sounding(experiment).site.surface_radius
    air, smooth = experiment.atmosphere(), experiment.but(layer_strength=0).atmosphere()
    true, without = (diagnostics.true_profile(one, radius) for one in (air, smooth))
    return true, without, float(air.impact_height(BOUNDARY_LAYER, radius))


def _score(
    experiment: Experiment, profile: xr.Dataset | None, noise_free: xr.Dataset | None
) -> list[float]:
    if profile is None:
        return [np.inf] * len(_SCORES)
    true, without, boundary = _truths(experiment.noise_free)
    bottom, top = judged_heights(experiment)
    miss = verification.bending_error(profile, true)
    # In a layer's trough the true bending may be near zero, so the smooth air's sets the scale.
    scale = np.fmax(*(verification.true_bending(profile, one).values for one in (true, without)))
    judged = (miss.impact_height.values >= bottom) & (miss.impact_height.values <= top)
    bending = verification.rms(miss, bottom, top)
    change = (
        miss * np.nan if noise_free is None else verification.bending_error(profile, noise_free)
    )
    scores = [
        verification.rms_refractivity_error(profile, true, 1e3, top),
        1e3 * bending,
        100 * np.max(np.abs(miss.values / scale)[judged]) if np.isfinite(bending) else np.nan,
        1e3 * verification.rms(change, bottom, top),
        1e3 * verification.rms(change, 0, boundary, partial=True),
        1e3 * verification.rms(change, boundary, top),
        *(100 * share for share in diagnostics.coverage([profile], true)),
    ]
    return [np.inf if np.isnan(score) else float(score) for score in scores]


@lru_cache(maxsize=1024)
@cached
def _trial(experiment: Experiment, method: str, seeds: range, settings: tuple[Any, ...]) -> Any:
    ideal, options = experiment.noise_free, dict(settings)
    (noise_free,) = diagnostics.retrieve_each([sounding(ideal)], method, **options)
    if experiment == ideal:
        return [_score(experiment, noise_free, noise_free)]
    draws = [_draw(experiment, seed) for seed in seeds]
    profiles = diagnostics.retrieve_each(draws, method, **options)
    return [_score(experiment, profile, noise_free) for profile in profiles]


def trial(
    experiment: Experiment, method: str, *, draws: int = DRAWS, seed: int = 0, **options: Any
) -> xr.Dataset:
    """A method's errors in each draw of an experiment's noise, or in one run if there is none.

    Parameters
    ----------
    draws, seed : int
        How many draws, and the seed of the first.
    **options
        Those of `rolib.retrieve`.

    Returns
    -------
    xarray.Dataset
        On the dimension ``draw``: the RMS errors ``refractivity`` (%) and ``bending`` (mrad) over
        the `judged_heights`, the ``worst`` error of bending (%), and the RMS ``change`` (mrad) from
        the same method's noise-free bending, also ``change_below`` and ``change_above`` the top of
        the boundary layer. A profile that is missing or stops short scores infinity.
    """
    seeds = range(seed, seed + draws) if experiment != experiment.noise_free else range(1)
    # A default, named or not, is one case to the cache.
    usual, chosen = method_options(method), method_settings(method, **options)
    settings = tuple(sorted(item for item in chosen.items() if item[1] != usual[item[0]]))
    columns = np.array(_trial(experiment.but(), method, seeds, settings)).T
    return xr.Dataset(
        {
            name: ("draw", values, {"units": unit, "long_name": meaning})
            for (name, (unit, meaning)), values in zip(_SCORES.items(), columns, strict=True)
        }
    )
