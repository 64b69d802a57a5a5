"""A summary and a picture of anything that rolib reads or makes."""

import io
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rolib.atmosphere import Atmosphere
from rolib.errors import RolibError, RolibWarning
from rolib.retrieval import prepare
from rolib.retrieval.quality import verdict
from rolib.simulation.tracing import find_ducts
from rolib.tools.files import era5, formats, ifs, read, read_atmosphere, read_profile
from rolib.tools.files.atomic import PathLike, atomic_path, refuse_to_replace
from rolib.tools.files.columns import Columns
from rolib.tools.files.endings import PICTURES, format_for
from rolib.tools.files.netcdf import open_netcdf
from rolib.tools.files.sources import as_source, first_bytes, holds_many, is_netcdf
from rolib.tools.plotting import overview, style
from rolib.tools.statistics import read_statistics

_IN_PICTURE = ("quality", "flags", "ducts", "notes")
_MOST_COLUMNS = 20_000


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook even if pyplot was never imported there."""
        self.savefig(picture := io.BytesIO(), format="png", dpi=110)
        return picture.getvalue()


@dataclass(frozen=True)
class Summary:
    """What a thing is, the facts about it by name, and how to draw it."""

    title: str
    facts: dict[str, str]
    draw: Callable[[Figure], None]
    simulated: bool = False

    def __str__(self) -> str:
        lines = [f"  {name + ':':<15}{text}" for name, text in self.facts.items() if text]
        # A file's attributes may hold anything, and this goes to a terminal.
        return "\n".join(map(_printable, [self.title, *lines]))

    def figure(self) -> Figure:
        """The picture, under the title, the quality and the flags."""
        with style.context():
            figure = _Picture()
            self.draw(figure)
            if any(axes.axison for axes in figure.axes):  # Otherwise it is whole figures, pasted.
                remarks = {name: self.facts.get(name) for name in _IN_PICTURE}
                text = " ".join(f"{key.title()}: {item}." for key, item in remarks.items() if item)
                lines = textwrap.wrap(_printable(self.title), 80, max_lines=2)
                lines += textwrap.wrap(_printable(text), 95, max_lines=5)
                figure.suptitle(style.plain("\n".join(lines)), x=0.01, ha="left", fontsize=9.5)
                if self.simulated:
                    style.stamp(figure)
        return figure


def show(
    thing: PathLike | xr.Dataset | Atmosphere,
    output: PathLike | None = None,
    *,
    sounding: int | str | None = None,
) -> Figure:
    """Draw a signal, a profile, an atmosphere or statistics, with its quality and flags.

    Parameters
    ----------
    thing : path, xarray.Dataset or Atmosphere
        Any file that rolib reads, or what rolib made or read from one.
    output : path, optional
        Also write the picture, as ``.png``, ``.svg``, ``.pdf`` or ``.jpg``.
    sounding : int or str, optional
        Which one, in a file of several radiosonde soundings, as for `read_atmosphere`.

    Returns
    -------
    matplotlib.figure.Figure
        As the last line of a notebook's cell, it is displayed.
    """
    if output is not None:
        format_for(output, *PICTURES)
        refuse_to_replace(output, [] if isinstance(thing, xr.Dataset | Atmosphere) else [thing])
    figure = summarise(thing, sounding).figure()
    if output is not None:
        save(figure, output)
    return figure


def save(figure: Figure, output: PathLike) -> None:
    """Write a picture in the format that its name asks for."""
    with style.context(), atomic_path(output) as temporary:
        figure.savefig(temporary, format=format_for(output, *PICTURES)[1:])


def summarise(
    thing: PathLike | xr.Dataset | Atmosphere, sounding: int | str | None = None
) -> Summary:
    """Find out what a thing is. A file is known by its content, and never by its name."""
    if isinstance(thing, Atmosphere):
        return _atmosphere(thing)
    if not isinstance(thing, xr.Dataset):
        return _file(thing) if sounding is None else _atmosphere_file(thing, sounding)
    if {"excess_phase", "amplitude", "frequency"} <= thing.variables.keys():
        return _signal(thing)
    if "refractivity" in thing and thing["refractivity"].dims == ("altitude",):
        return _profile(thing)
    if str(thing.attrs.get("rolib_format")).startswith("statistics "):
        return _statistics(thing)
    raise RolibError("this dataset is not a signal, a profile or the statistics of a comparison")


def _file(path: PathLike) -> Summary:
    source, kind = as_source(path), ""
    if source.path and holds_many(source.path):
        raise RolibError(f"{source.name}: is an archive of many files; unpack the one to show")
    if source.path and is_netcdf(first_bytes(source.path)):
        with open_netcdf(path, in_place=True) as file:
            kind = formats.identify(file)
    if kind in formats.SIGNAL_READERS:
        return _signal(read(path))
    if kind in formats.PROFILE_READERS:
        return _profile(read_profile(path))
    if kind == "rolib statistics":
        return _statistics(read_statistics(path))
    if kind == "model columns":
        return _columns(ifs.read_columns(path), source.file_name, {})
    if kind == "model grid":
        grid = era5.Grid(path)
        stride = int(np.ceil(np.sqrt(grid.latitude.size * grid.longitude.size / _MOST_COLUMNS)))
        times = [f"{time:%Y-%m-%d %H:%M}" for time in grid.times]
        facts = {"grid": f"{grid.latitude.size} latitudes by {grid.longitude.size} longitudes"}
        if times:
            later = f" (drawn), and {len(times) - 1} more up to {times[-1]}" if times[1:] else ""
            facts["time"] = f"{times[0]} UTC{later}"
        return _columns(grid.columns(stride=stride), source.file_name, facts)
    return _atmosphere_file(path, None)


def _atmosphere_file(path: PathLike, sounding: int | str | None) -> Summary:
    # What the reader had to assume belongs with the flags, and so in the picture too.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RolibWarning)
        summary = _atmosphere(read_atmosphere(path, sounding=sounding))
    repairs = [str(item.message).removeprefix(f"{as_source(path).name}: ") for item in caught]
    summary.facts["notes"] = "; ".join(repairs)
    return summary


def _signal(signal: xr.Dataset) -> Summary:
    time = signal["time"].values
    steps = np.abs(np.diff(time))
    rate = f", at {1 / np.median(steps[steps > 0]):.4g} Hz" if np.any(steps > 0) else ""
    facts = _origin(signal) | {
        "samples": f"{time.size} over {np.nanmax(time) - np.nanmin(time):.1f} s{rate}",
        "carriers": ", ".join(f"{value / 1e6:.2f} MHz" for value in signal["frequency"].values),
    }
    try:
        sounding = prepare(signal)
    except RolibError as error:
        # That is just when a user most wants to see the signal.
        wave = None
        reason = str(error).removeprefix(f"{signal.attrs.get('file_name')}: ")
        facts |= {"quality": "no profile can be retrieved", "flags": reason}
    else:
        wave, found = sounding.wave, verdict(sounding.flags)
        bottom, top = wave.model_height.min() / 1e3, wave.model_height.max() / 1e3
        facts |= {
            "place": _place(sounding.site.latitude, sounding.site.longitude),
            "occultation": "setting" if sounding.attributes["setting"] else "rising",
            "rays": f"impact heights from {bottom:.1f} to {top:.0f} km",
            "quality": found["quality"],
            "flags": found["quality_flags"] or "none",
        }
    draw = partial(overview.draw_signal, signal=signal, wave=wave)
    return Summary(_title("signal", signal), facts, draw, _is_simulated(signal))


def _profile(profile: xr.Dataset) -> Summary:
    labels, altitude = profile.attrs, profile["altitude"].values / 1e3
    if altitude.size < 2:
        raise RolibError(f"{labels.get('file_name', 'the profile')}: has fewer than two levels")
    facts = _origin(profile) | {
        "method": f"{labels.get('method', '')} {labels.get('settings', '')}".strip(),
        "levels": f"{altitude.size}, from {altitude[0]:.2f} to {altitude[-1]:.0f} km",
    }
    if "latitude" in profile and "longitude" in profile:
        facts["place"] = _place(float(profile["latitude"]), float(profile["longitude"]))
    if "quality" in labels:
        facts |= {"quality": str(labels["quality"]), "flags": labels.get("quality_flags") or "none"}
    else:
        bad = str(labels.get("provider_bad")) == "1"
        facts["flags"] = "the data centre marked it as bad" if bad else "none"
    method = f", by {style.label(str(labels['method']))}" if "method" in labels else ""
    draw = partial(overview.draw_profile, profile=profile)
    return Summary(_title("profile", profile) + method, facts, draw, _is_simulated(profile))


def _atmosphere(atmosphere: Atmosphere) -> Summary:
    height = np.arange(0, 30e3, 4)
    refractivity = atmosphere.refractivity(height)
    gradient = 1e3 * np.gradient(refractivity, height)
    steepest = np.argmin(gradient)
    ducts = [f"{duct.bottom:.0f} to {duct.top:.0f} m" for duct in find_ducts(atmosphere)]
    facts = {
        "variables": ", ".join(f"{name} ({what})" for name, what in atmosphere.variables.items()),
        "sea level": f"{refractivity[0]:.1f} N-units",
        "steepest": f"{gradient[steepest]:.0f} N-units/km, at {height[steepest] / 1e3:.2f} km",
        "ducts": ", ".join(ducts) or "none",
        "flags": "super-refraction, which biases any retrieval below it" * bool(ducts),
    }
    draw = partial(overview.draw_atmosphere, atmosphere=atmosphere)
    return Summary(f"Atmosphere: {atmosphere.name}", facts, draw)


def _columns(columns: Columns, name: str, facts: dict[str, str]) -> Summary:
    latitude, top = columns.latitude, np.median(columns.height[:, -1]) / 1e3
    facts = (facts or {"columns": str(latitude.size)}) | {
        "latitudes": f"{latitude.min():.1f}° to {latitude.max():.1f}°",
        "levels": f"{columns.height.shape[1]}, up to {top:.0f} km",
    }
    return Summary(f"Weather model: {name}", facts, partial(overview.draw_columns, columns=columns))


def _statistics(statistics: xr.Dataset) -> Summary:
    labels, facts = statistics.attrs, {}
    for method in statistics["retrieval"].values:
        counts = (
            int(statistics[name].sel(retrieval=method)) for name in ("usable", "bad", "missing")
        )
        facts[str(method)] = "{} used, {} left out as bad, {} missing".format(*counts)
    kind = "simulated soundings" if _is_simulated(statistics) else "soundings"
    title = f"Statistics of {labels['soundings']} {kind} against {labels['reference']}"
    return Summary(title, facts, partial(overview.draw_statistics, statistics=statistics))


def _is_simulated(dataset: xr.Dataset) -> bool:
    return dataset.attrs.get("source") == "simulation"


def _title(kind: str, dataset: xr.Dataset) -> str:
    name = dataset.attrs.get("file_name") or dataset.attrs.get("sounding_id")
    title = f"Simulated {kind}" if _is_simulated(dataset) else kind.capitalize()
    return f"{title}: {name}" if name else title


def _origin(dataset: xr.Dataset) -> dict[str, str]:
    labels = dataset.attrs
    forms = {"phase_noise": "{} m on the phase", "snr": "an SNR of {} V/V"}
    noise = [form.format(labels[name]) for name, form in forms.items() if labels.get(name)]
    return {
        "product": str(labels.get("product", "")),
        "sounding": str(labels.get("sounding_id", "")),
        "start": f"{labels['start_time']} UTC" if labels.get("start_time") else "",
        "atmosphere": str(labels.get("atmosphere", "")),
        "added noise": ", ".join(noise),
    }


def _place(latitude: float, longitude: float) -> str:
    north, east = "NS"[int(latitude < 0)], "EW"[int(longitude < 0)]
    return f"{abs(latitude):.2f}° {north}, {abs(longitude):.2f}° {east}"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
