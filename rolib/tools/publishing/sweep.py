"""One notebook at several values of its parameters, gathered into one dataset."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml

from rolib import __version__
from rolib.errors import RolibError
from rolib.tools.notebook.results import read_result
from rolib.tools.running.execution import Job, Run
from rolib.tools.running.parameters import unknown
from rolib.tools.running.project import Notebook
from rolib.tools.running.settings import plain_name

MAXIMUM_RUNS = 1000

Axes = dict[str, list[Any]]


def read_axes(notebook: Notebook, sweeps: Sequence[tuple[str, str]]) -> Axes:
    """The checked values of each swept parameter, from text such as ``5,10`` or ``[5,6],[7,8]``."""
    axes: Axes = {}
    for key, text in sweeps:
        name = plain_name(key)
        if name not in notebook.parameters:
            raise unknown("parameter", name, notebook.parameters)
        if name in axes:
            raise RolibError(f"{name} is swept twice; give all its values in one --sweep")
        parameter = notebook.parameters[name]
        try:
            items = text.split(";") if ";" in text else yaml.load(f"[{text}]", yaml.BaseLoader)
        except yaml.YAMLError:
            items = []
        if parameter.count is None and len(items) == 1 and isinstance(items[0], list):
            items = items[0]
        axes[name] = [parameter.check(item) for item in items]
        if not items or len(set(map(repr, axes[name]))) < len(items):
            raise RolibError(f"sweep {name} over different values, parted by commas, not {text!r}")
    count = math.prod(map(len, axes.values()))
    if count > MAXIMUM_RUNS:
        raise RolibError(f"this sweep has {count} runs, and the limit is {MAXIMUM_RUNS}")
    return axes


def sweep_jobs(notebook: Notebook, values: dict[str, Any], axes: Axes) -> list[Job]:
    """A job for each combination of the swept values, the last axis varying fastest."""
    combinations = itertools.product(*axes.values())
    return [Job(notebook, values | dict(zip(axes, item, strict=True))) for item in combinations]


def gather_sweep(runs: Sequence[Run], axes: Axes) -> xr.Dataset:
    """The results and verdicts of the runs of `sweep_jobs`, with a dimension for each axis."""
    notebook = runs[0].job.notebook
    found = [dict(_arrays(run, axes)) for run in runs]
    names = dict.fromkeys(name for arrays in found for name in arrays)
    if not names:
        raise RolibError(f"{notebook.name} records no result or verdict; call nb.result() in it")
    coordinates = {}
    for name, values in axes.items():
        parameter = notebook.parameters[name]
        as_text = parameter.count or parameter.path or parameter.method or parameter.kind == "bool"
        labels = list(map(parameter.show, values)) if as_text else values
        if len(set(labels)) < len(labels):
            labels = [str(Path(value)) if parameter.path else repr(value) for value in values]
        unit = {"units": parameter.unit} if parameter.unit else {}
        coordinates[name] = xr.Variable(name, labels, {"long_name": parameter.meaning, **unit})
    try:
        stacked = [_stack(name, [item.get(name) for item in found], axes) for name in names]
        dataset = xr.merge(stacked, join="outer", compat="no_conflicts", combine_attrs="override")
    except (ValueError, TypeError) as error:
        raise RolibError(f"{notebook.name}: its results do not line up: {error}") from None
    for variable in dataset.data_vars.values():
        if variable.dtype == object:  # Text, with NaN where a run had none.
            dataset[variable.name] = variable.fillna("").astype(str)
    fixed = {
        f"parameter_{name}": notebook.parameters[name].show(value)
        for name, value in runs[0].job.values.items()
        if name not in axes
    }
    dataset.attrs = {"notebook": notebook.name, "rolib_version": __version__, **fixed}
    return dataset.assign_coords(coordinates)


def _arrays(run: Run, axes: Axes) -> Iterator[tuple[str, xr.DataArray]]:
    for record in run.records:
        if record["kind"] == "claim":
            for part in ("verdict", "measured"):
                yield f"claim_{record['number']}_{part}", xr.DataArray(record[part])
        elif record["kind"] == "result":
            array = read_result(record)
            # An axis with no coordinate may differ in length from run to run.
            bare = {axis: np.arange(size) for axis, size in array.sizes.items()}
            array = array.assign_coords({k: v for k, v in bare.items() if k not in array.coords})
            array = array.rename({axis: f"{axis}_in_run" for axis in array.dims if axis in axes})
            yield record["name"] + "_in_run" * (record["name"] in axes), array


def _stack(name: str, arrays: list[xr.DataArray | None], axes: Axes) -> xr.DataArray:
    """One result of every run, on the union of the runs' coordinates."""
    present = {index: array for index, array in enumerate(arrays) if array is not None}
    runs = xr.DataArray(list(present), dims="_run", name="_run")
    stacked = xr.concat(list(present.values()), runs, join="outer")
    stacked = stacked.reindex(_run=range(len(arrays)))
    places = np.arange(len(arrays)).reshape([len(values) for values in axes.values()])
    return stacked.isel(_run=xr.DataArray(places, dims=list(axes))).drop_vars("_run").rename(name)
