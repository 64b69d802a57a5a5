"""The examples in the README and the manual run, and do what the text says."""

import re
import sys
import types
from pathlib import Path

import pytest

import rolib
from rolib.methods import Method

ROOT = Path(__file__).parents[1]


def run_example(page, namespace):
    text = (ROOT / page).read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], namespace)
    return namespace


@pytest.mark.parametrize("page", ["README.md", "book/manual/api.md"])
def test_the_first_example_stores_a_right_profile(page, tmp_path, monkeypatch, rms_error):
    monkeypatch.chdir(tmp_path)
    atmosphere = run_example(page, {})["atmosphere"]
    assert rms_error(rolib.read_profile("profile.nc"), atmosphere) < 0.05


def test_the_new_method_is_a_function(paper_signal, rms_error):
    beat = run_example("book/manual/adding-a-method.md", {})["beat"]
    profile = rolib.retrieve(paper_signal(0), beat, width=0.2)
    assert rms_error(profile, rolib.paper_atmosphere(0), 500, 30e3) < 0.05


def test_a_method_can_still_be_listed_by_hand(monkeypatch, paper_signal, rms_error):
    module = types.ModuleType("rolib.methods.beat_average")
    module.find_rays = run_example("book/manual/adding-a-method.md", {})["beat"]
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(rolib.METHODS, "beat", Method("power-weighted Doppler", "beat_average"))
    profile = rolib.retrieve(paper_signal(0), "beat", width=0.2)
    assert rms_error(profile, rolib.paper_atmosphere(0), 500, 30e3) < 0.05


def test_the_interface_page_has_every_public_name():
    page = (ROOT / "book" / "manual" / "api.md").read_text(encoding="utf-8")
    assert [name for name in rolib.__all__ if f"rolib.{name}" not in page] == []
