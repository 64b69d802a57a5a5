"""Where the record is cut, and a profile with no ending rule."""

import numpy as np
import pytest
import xarray as xr

import rolib


@pytest.fixture(scope="module")
def signal(paper_signal):
    return rolib.add_noise(paper_signal(10), snr=700, seed=4)


@pytest.mark.parametrize("method", rolib.METHODS)
def test_a_cut_record_gives_the_profile_of_a_shorter_one(method, signal):
    whole = rolib.prepare(signal)
    receiver, transmitter = signal.receiver_position.values, signal.transmitter_position.values
    along = (receiver - transmitter) / np.linalg.norm(receiver - transmitter, axis=1)[:, None]
    line = np.linalg.norm(np.cross(receiver, along), axis=1) - whole.site.surface_radius
    cut = rolib.retrieve(whole, method, record_bottom=-40e3)
    xr.testing.assert_allclose(cut, rolib.retrieve(signal.isel(time=line > -40e3), method))
    assert cut.altitude[0] > rolib.retrieve(whole, method).altitude[0] + 1000
    assert '"record_bottom": -40000.0' in cut.settings


def test_a_cut_below_the_record_changes_nothing(signal):
    xr.testing.assert_equal(rolib.retrieve(signal, record_bottom=-400e3), rolib.retrieve(signal))


@pytest.mark.parametrize("method", rolib.METHODS)
def test_no_ending_only_adds_levels_down_to_the_lowest_ray(method, signal):
    sounding = rolib.prepare(signal)
    usual, endless = (rolib.retrieve(sounding, method, ending=e) for e in ("energy", "none"))
    height = rolib.find_rays(sounding, method).impact_parameter - sounding.site.surface_radius
    assert endless.impact_height[0] == pytest.approx(height[height > -5].min(), abs=30)
    shared = endless.bending_angle.sel(impact_height=usual.impact_height)
    np.testing.assert_allclose(shared, usual.bending_angle)
    assert endless.quality != "bad"


@pytest.mark.parametrize(("option", "value"), [("screen_position", 100), ("record_bottom", -40)])
def test_kilometres_for_metres_get_a_warning(option, value, signal):
    with pytest.warns(rolib.RolibWarning, match=f"{option} is in metres.* {value}000"):
        rolib.retrieve(signal, "bp", **{option: value})
