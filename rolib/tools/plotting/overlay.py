"""Several profiles in one picture, and their errors against a known atmosphere."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rolib.atmosphere import Atmosphere, paper_atmosphere
from rolib.datasets import known_levels, make_profile
from rolib.errors import RolibError
from rolib.methods import METHODS
from rolib.tools import verification
from rolib.tools.plotting import style
from rolib.tools.verification import Truth
from rolib.tools.wording import rounded

Profiles = Mapping[str, xr.Dataset]

_TOP = 12e3
# For each quantity: its name, its unit and the factor to it, its error's unit, and the layers, km,
# in which it is scored.
_QUANTITIES = {
    "bending_angle": ("Bending", "mrad", 1e3, "mrad", [(3, 10)]),
    "refractivity": ("Refractivity", "N-units", 1, "%", [(0, 3), (3, 10), (10, 25)]),
    "specific_humidity": ("Humidity", "g/kg", 1e3, "%", [(1, 6)]),
    "temperature": ("Temperature", "K", 1, "K", [(1, 10), (10, 25)]),
}
_NUMBER = r"([0-9]+\.?[0-9]*(?:e[-+][0-9]+)?)"
_PAPER = re.compile(r"paper, B = #, H = # m, W = # m(?:, scale height # m)?".replace("#", _NUMBER))


def simulated_air(dataset: xr.Dataset) -> Atmosphere | None:
    """The paper's atmosphere, if a signal or profile says that it was simulated through one.

    That air is in no file, but its name holds its four numbers.
    """
    match = _PAPER.fullmatch(str(dataset.attrs.get("atmosphere")))
    if not match or dataset.attrs.get("source") != "simulation":
        return None
    strength, height, width, scale = map(float, match.groups("7350"))
    try:
        # The name rounds the paper's own width.
        return paper_atmosphere(strength, height, 50_000**0.5 if width == 223.6 else width, scale)
    except RolibError:
        return None


def as_profile(atmosphere: Atmosphere) -> xr.Dataset:
    """An atmosphere's refractivity and true bending, to draw among profiles."""
    height = np.arange(0, 40e3, 10)
    return make_profile(
        {"file_name": atmosphere.name},
        altitude=height,
        refractivity=atmosphere.refractivity(height),
        impact_height=height,
        bending_angle=atmosphere.bending_angle(height),
    )


def _quantities(profiles: Profiles) -> list[str]:
    """What to compare: moist air if all the profiles hold it, or else what the signal gives."""
    moist = ["specific_humidity", "temperature"]
    if all(name in profile for profile in profiles.values() for name in moist):
        return ["refractivity", *moist]
    bent = any("bending_angle" in profile for profile in profiles.values())
    return ["bending_angle"] * bent + ["refractivity"]


def _true(profile: xr.Dataset, truth: Truth, name: str) -> xr.DataArray | None:
    """The truth on a profile's levels, or None if either lacks the quantity."""
    known = truth.state if isinstance(truth, Atmosphere) else truth
    if name not in profile:
        return None
    if name == "refractivity":
        return profile[name] / (1 + verification.refractivity_error(profile, truth) / 100)
    if name == "bending_angle" and (isinstance(truth, Atmosphere) or name in truth):
        return verification.true_bending(profile, truth)
    if known is None or name not in known or known[name].isnull().all():
        return None
    values = np.interp(profile["altitude"], *known_levels(known, name), np.nan, np.nan)
    return profile[name].copy(data=values)


def _error(profile: xr.Dataset, truth: Truth, name: str) -> xr.DataArray | None:
    if (true := _true(profile, truth, name)) is None:
        return None
    _, _, factor, unit, _ = _QUANTITIES[name]
    difference = profile[name] - true
    return 100 * difference / true.where(true > 0) if unit == "%" else factor * difference


def score_table(profiles: Profiles, truth: Truth) -> list[str]:
    """Lines of text with each profile's RMS errors, over the part of each layer that it reaches."""
    columns = [["", "", *profiles]]
    for name in _quantities(profiles):
        title, _, _, unit, layers = _QUANTITIES[name]
        errors = [_error(profile, truth, name) for profile in profiles.values()]
        for low, high in layers if any(error is not None for error in errors) else []:
            heading = f"{title} ({unit})" if (low, high) == layers[0] else ""
            scores = (
                np.nan
                if one is None
                else verification.rms(one, 1e3 * low, 1e3 * high, partial=True)
                for one in errors
            )
            columns.append([heading, f"{low}-{high} km", *map(rounded, scores)])
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _looks(profiles: Profiles) -> list[dict[str, Any]]:
    """A built-in method's own line if no other profile shares it, and otherwise a spare colour."""
    methods = [str(profile.attrs.get("method")) for profile in profiles.values()]
    # The name is from a file, so it goes to the registry only if it is known to be in it.
    own = [style.line(one) if one in METHODS and methods.count(one) == 1 else {} for one in methods]
    taken = [look.get("color") for look in own]
    spare = [colour for colour in style.COLOURS if colour not in taken] or [style.GREY]
    looks = []
    for number, (name, look) in enumerate(zip(profiles, own, strict=True)):
        turn, place = divmod(own[:number].count({}), len(spare))
        look = look or {"color": spare[place], "linestyle": ("-", "--", ":")[turn % 3]}
        # Matplotlib leaves out a label that begins with an underscore.
        label = style.plain(name if len(name) < 32 else f"{name[:14]}…{name[-16:]}")
        looks.append(look | {"linewidth": 1.1, "label": f" {label}"})
    return looks


def _draw(axes: Axes, values: xr.DataArray, top: float, look: dict[str, Any]) -> None:
    height = values[values.dims[0]].values
    axes.plot(values.values[height <= top], height[height <= top] / 1e3, **look)
    axes.set_ylim(0, top / 1e3)


def draw_overlay(figure: Figure, profiles: Profiles, truth: Truth | None) -> None:
    """Each quantity above, and below it its error, or its difference from the first profile."""
    names, first = _quantities(profiles), next(iter(profiles.values()))
    figure.set_size_inches(style.WIDTH, 7.2)
    grid = figure.subplots(2, len(names), squeeze=False, sharey="col")
    word = "error" if isinstance(truth, Atmosphere) else "difference"
    for name, (upper, lower) in zip(names, grid.T, strict=True):
        title, unit, factor, error_unit, _ = _QUANTITIES[name]
        top = 30e3 if name == "temperature" else _TOP
        for profile, look in zip(profiles.values(), _looks(profiles), strict=True):
            if name in profile:
                _draw(upper, factor * profile[name], top, look)
            if (error := _error(profile, first if truth is None else truth, name)) is not None:
                _draw(lower, error, top, look)
        holders = [profile for profile in profiles.values() if name in profile]
        deepest = min(holders, key=lambda profile: profile[profile[name].dims[0]].values[0])
        if truth is not None and (true := _true(deepest, truth, name)) is not None:
            look = style.TRUTH if isinstance(truth, Atmosphere) else style.REFERENCE
            _draw(upper, factor * true, top, look | {"zorder": 1.9})
        height = "Impact height (km)" if name == "bending_angle" else "Altitude (km)"
        upper.set(xlabel=f"{title} ({unit})", ylabel=height)
        lower.set(xlabel=f"{title} {word} ({error_unit})", ylabel=height)
        if not lower.lines:
            lower.set_axis_off()
    style.letter(*(axes for axes in grid.flat if axes.axison))
    lines = grid[0, names.index("refractivity")].lines
    figure.legend(handles=list(lines), loc="outside lower center", ncols=3)
