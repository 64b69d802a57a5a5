"""The flag for super-refraction, against the true bias of simulated retrievals."""

import warnings

import numpy as np
import pytest

import rolib
from rolib.simulation.tracing import find_ducts
from rolib.tools.verification import refractivity_error


def boundary_layer(top, drop, width):
    return rolib.Atmosphere.from_function(
        lambda height: (
            320 * np.exp(-height / 7500) + drop / 2 * (1 - np.tanh((height - top) / width))
        )
    )


def observe(atmosphere, seed=0):
    return rolib.prepare(rolib.simulate(atmosphere, model="partial-waves", snr=700, seed=seed))


@pytest.fixture(scope="module")
def ducted():
    atmosphere = boundary_layer(2000, 40, 70)
    return atmosphere, observe(atmosphere)


@pytest.mark.parametrize("method", ["ct2", "ss", "bp"])
def test_a_duct_is_flagged_with_its_height_by_any_method(method, ducted):
    atmosphere, sounding = ducted
    profile = rolib.retrieve(sounding, method)
    assert profile.quality == "suspect"
    assert "super-refraction may bias the profile below 2.1 km" in profile.quality_flags
    assert profile.super_refraction_height == pytest.approx(find_ducts(atmosphere)[0].top, abs=120)


def test_the_uncertainty_covers_the_bias_below_a_duct_and_is_unchanged_above(ducted):
    atmosphere, sounding = ducted
    profile = rolib.retrieve(sounding, "ct2")
    error = refractivity_error(profile, atmosphere)
    stated = 100 * profile.refractivity_uncertainty / profile.refractivity
    assert error.min() < -5
    assert (abs(error) < 3.5 * stated).sel(altitude=slice(0, 2100)).all()
    assert stated.sel(altitude=slice(3500, 20e3)).max() < 0.05


def test_a_profile_that_ends_above_the_duct_is_not_flagged(ducted):
    profile = rolib.retrieve(ducted[1], "bp", screen_position=-200e3, stationary_only=True)
    assert profile.altitude[0] > 2200
    assert "super_refraction_height" not in profile.attrs


def test_a_steep_layer_that_loses_no_rays_is_not_flagged(paper_signal):
    steep = boundary_layer(1000, 36, 240)
    assert np.min(np.diff(steep.refractivity(np.arange(0, 3000, 10.0)))) / 10 < -0.11
    for signal in (observe(steep), paper_signal(20)):
        assert rolib.retrieve(signal, "ct2").quality_flags == ""


@pytest.mark.slow
def test_nearly_all_biased_profiles_are_flagged_and_few_sound_ones(real_file):
    folder, random = real_file("D2020*").parent, np.random.default_rng(7)
    with warnings.catch_warnings(action="ignore"):
        paths = [*folder.glob("D2*QC.nc"), *folder.glob("*sondewnpn*")]
        airs = [rolib.read_atmosphere(path) for path in paths if "050300" not in path.name]
    for _ in range(60):
        top, drop, width = random.uniform([500, 0, np.log(30)], [3000, 60, np.log(400)])
        airs.append(boundary_layer(top, drop, np.exp(width)))
    bias, flagged, below = [], [], []
    for seed, air in enumerate(airs):
        profile = rolib.retrieve(observe(air, seed), "ct2")
        error = refractivity_error(profile, air)
        bias.append(abs(error.sel(altitude=slice(0, 8e3))).max())
        flagged.append("super-refraction" in profile.quality_flags)
        below.extend(
            error.values[error.altitude < profile.attrs.get("super_refraction_height", -1e4)]
        )
    bias, flagged = np.array(bias), np.array(flagged)
    biased, sound = flagged[bias > 2], flagged[bias < 0.2]
    rms = np.sqrt(np.mean(np.square(below)))
    print(
        f"flagged {biased.sum()} of {biased.size}, {sound.sum()} of {sound.size}; RMS {rms:.1f} %"
    )
    assert min(biased.size, sound.size) >= 15
    assert biased.mean() >= 0.9
    assert sound.mean() <= 0.25
    assert 1.3 < rms < 3
