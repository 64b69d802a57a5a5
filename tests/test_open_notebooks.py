"""A reader who edits a chapter's experiment sees its figure, table and verdict follow."""

import base64
import copy
import dataclasses
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
import xarray as xr

from rolib.tools.running.execution import Job, execute
from rolib.tools.running.project import Notebook

ROOT = Path(__file__).parents[1]
BEAT = re.search(
    r"```python\n(.*?)```",
    (ROOT / "book" / "manual" / "adding-a-method.md").read_text(encoding="utf-8"),
    re.DOTALL,
)[1]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ROLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def run(name, old="", new="", folder=ROOT / "notebooks", **given):
    """What a chapter shows, by label or by the claim's number, after one edit to its code."""
    notebook = Notebook.load(folder / f"{name}.ipynb")
    content = copy.deepcopy(notebook.content)
    if old:
        (cell,) = (c for c in content.cells if c.cell_type == "code" and old in c.source)
        cell.source = cell.source.replace(old, new)
    edited = dataclasses.replace(notebook, content=content)
    (done,) = execute([Job(edited, edited.check(given))])
    return {one.get("number") or one.get("label") or one.get("name"): one for one in done.records}


def curve(figure, name):
    Path("figure.nc").write_bytes(base64.b64decode(figure["data"]))
    return xr.load_dataset("figure.nc")[name].values


def numbers(table, start):
    (row,) = (line for line in table["body"].splitlines() if line.startswith(f"| {start} |"))
    return [cell.strip() for cell in row.removeprefix(f"| {start} |").split("|")[:-1]]


def test_figure_3_with_go_in_the_place_of_bp():
    before = run("figure3_multipath", layer_strengths=[10])
    swap = 'rolib.retrieve(soundings[case], "go" if name == "bp" else method)'
    old = "rolib.retrieve(soundings[case], method, **options)"
    after = run("figure3_multipath", old, swap, layer_strengths=[10])
    assert (before[4]["verdict"], after[4]["verdict"]) == ("reproduced", "not reproduced")
    assert "0.0065 % for BP" in before[4]["measured"] and "1.4 % for BP" in after[4]["measured"]
    table = after["tab-multipath"]
    assert numbers(table, "B = 10 | BP") == numbers(table, "B = 10 | GO")
    figure = after["fig-multipath"]
    np.testing.assert_array_equal(curve(figure, "b_bp_x"), curve(figure, "b_go_x"))
    assert np.abs(curve(before["fig-multipath"], "b_bp_x")).max() < 0.2


def test_figure_4_with_a_filter_for_bp_alone():
    before = run("figure4_noise", seed_count=3)
    old = "method, **options)"
    new = 'method, **options, phase_cutoff=3 if name == "bp" else None)'
    after = run("figure4_noise", old, new, seed_count=3)
    assert (before[7]["verdict"], after[7]["verdict"]) == ("partly", "reproduced")
    rows = [numbers(one["tab-noise"], "off | 30 mm of phase noise") for one in (before, after)]
    assert float(rows[0][0].split()[0]) > 1 > float(rows[1][0].split()[0])
    assert rows[0][1:] == rows[1][1:]
    assert (
        curve(before["fig-noise"], "b_bp_x").std() > 3 * curve(after["fig-noise"], "b_bp_x").std()
    )


def test_the_aperture_study_with_every_aperture_halved():
    before = run("aperture_study")
    after = run("aperture_study", '"ss", aperture=T,', '"ss", aperture=T / 2,')
    assert (before[6]["verdict"], after[6]["verdict"]) != ("reproduced", "reproduced")
    assert before[6]["verdict"] == "reproduced"
    assert numbers(after["tab-apertures"], "1.28") == numbers(before["tab-apertures"], "0.64")
    old, new = (curve(one["fig-aperture"], "a_ss_y") for one in (before, after))
    np.testing.assert_allclose(new[2:], old[:-2])


def test_a_method_beside_the_notebook_appears_and_an_edit_changes_its_numbers(tmp_path):
    beside = tmp_path / "elsewhere"
    beside.mkdir()
    content = Notebook.load(ROOT / "notebooks" / "figure3_multipath.ipynb").content
    nbformat.write(content, beside / "figure3_multipath.ipynb")
    rows = []
    for width in ("0.1", "0.5"):
        (beside / "mine.py").write_text(BEAT.replace("width=0.1", f"width={width}"))
        shown = run(
            "figure3_multipath", folder=beside, methods="bp,mine.py:beat", layer_strengths=10
        )
        rows.append(numbers(shown["tab-multipath"], "B = 10 | beat"))
        assert curve(shown["fig-multipath"], "a_beat_x").size > 50
    assert rows[0] != rows[1]
    assert shown[4]["verdict"] == "not tested" and "no GO or SS" in shown[4]["measured"]


@pytest.mark.parametrize("name", ["figure2_signal", "figure3_multipath", "figure4_noise"])
def test_other_air_tests_no_claim_and_is_not_called_the_papers(name, tmp_path):
    height = np.arange(0, 30e3, 50)
    air = 330 * np.exp(-height / 7000) + 8 * (1 - np.tanh((height - 2000) / 200))
    rows = [f"{h:g},{n:.4f}" for h, n in zip(height, air, strict=True)]
    (tmp_path / "sonde.csv").write_text("\n".join(["height (m),refractivity", *rows]))
    shown = run(name, profile="sonde.csv", **{"seed_count": 1} if "noise" in name else {})
    assert {one["verdict"] for one in shown.values() if one["kind"] == "claim"} == {"not tested"}
    captions = " ".join(one.get("caption", "") + one.get("body", "") for one in shown.values())
    assert "sonde" in captions and "5 km" not in captions
