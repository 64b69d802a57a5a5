"""Quality flags: what is wrong with a sounding, and how much it matters."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rolib.constants import Array

#: From best to worst. A "good" flag records a repair that should leave no mark.
QUALITIES = ("good", "suspect", "bad")


@dataclass(frozen=True)
class Flag:
    """One finding: a quality from `QUALITIES`, and the reason in words."""

    quality: str
    reason: str


def verdict(flags: Iterable[Flag]) -> dict[str, str]:
    """The attributes ``quality``, the worst flag's, and ``quality_flags``, the reasons."""
    ordered = sorted(flags, key=lambda flag: -QUALITIES.index(flag.quality))
    return {
        "quality": ordered[0].quality if ordered else "good",
        "quality_flags": "; ".join(flag.reason for flag in ordered),
    }


def check_profile(
    altitude: Array, refractivity: Array, temperature: Array, climate: Array, uncertainty: Array
) -> list[Flag]:
    """Flag a profile that no real atmosphere could have given, or that is too noisy to trust.

    Parameters
    ----------
    altitude : array
        The levels, m.
    refractivity, climate, uncertainty : array
        The retrieved refractivity, the climatological one and the first's uncertainty, N-units.
    temperature : array
        The dry temperature, K.
    """
    flags = []
    if refractivity.max() > 600 or altitude[0] < -1000:
        flags.append(Flag("bad", "the lowest levels are not physical"))
    if not np.all((temperature > 100) & (temperature < 400) | (altitude > 45e3)):
        flags.append(Flag("bad", "dry temperature leaves the range 100 to 400 K"))
    # Between the moisture below and the noise above, the real air is never far from climatology.
    tested = (altitude > 7e3) & (altitude < max(25e3, altitude[0] + 5e3))
    departure = np.abs(refractivity / climate - 1)[tested]
    if departure.max() > 0.4:
        quality = "bad" if np.median(departure) > 0.5 else "suspect"
        flags.append(Flag(quality, f"refractivity is up to {departure.max():.0%} off climatology"))
    noise = (uncertainty / refractivity)[tested]
    if noise.max() > 0.04:
        quality = "bad" if np.median(noise) > 0.05 else "suspect"
        flags.append(Flag(quality, f"refractivity is uncertain by up to {noise.max():.0%}"))
    if altitude[0] > 10e3:
        flags.append(Flag("suspect", f"the profile ends at {altitude[0] / 1000:.1f} km"))
    return flags
