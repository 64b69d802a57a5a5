"""Sections, turbulence and the reflection, each against a solution that shares no code with it."""

import numpy as np
import pytest
from scipy.signal import welch

import rolib
from rolib.constants import EARTH_RADIUS, L1_FREQUENCY, SPEED_OF_LIGHT
from rolib.methods.music import spectral_lines
from rolib.methods.spectrogram import apertures, spectral_rays
from rolib.simulation import Turbulence, coplanar_orbits, exact, inclined_orbits, orbits_into_shadow

WAVENUMBER = 2 * np.pi * L1_FREQUENCY / SPEED_OF_LIGHT
slow = pytest.mark.slow


def field(signal):
    return (signal.amplitude * np.exp(1j * WAVENUMBER * signal.excess_phase)).values[:, 0]


@pytest.mark.parametrize(
    ("offset", "step"),
    [(30e3, None), pytest.param(-10e3, None, marks=slow), pytest.param(20e3, 3e3, marks=slow)],
)
def test_air_layered_about_another_centre_matches_partial_waves(offset, step):
    air, orbits = rolib.paper_atmosphere(10), coplanar_orbits(top=30e3, bottom=-45e3)
    truth = exact.off_centre_signal(air, offset, orbits)
    signal = rolib.simulate(exact.off_centre(air, offset), orbits=orbits, screen_step=step)
    amplitude, phase = exact.mismatch(signal, truth)
    assert amplitude < (0.5 if step else 0.1)
    assert phase < 2e-4
    # The gradient matters: without it, the match is a hundred times worse.
    level = rolib.simulate(air, model="partial-waves", orbits=orbits)
    assert exact.mismatch(level, truth)[0] > 20


@slow
def test_a_level_section_is_its_atmosphere_on_rising_inclined_orbits():
    air = rolib.paper_atmosphere(10)
    orbits = inclined_orbits(-20, 10, 70, setting=False, top=30e3, bottom=-45e3)
    section = rolib.Section(lambda _, height: air.refractivity(height))
    waves = rolib.simulate(air, model="partial-waves", orbits=orbits)
    amplitude, phase = exact.mismatch(rolib.simulate(section, orbits=orbits), waves)
    assert amplitude < 0.5
    assert phase < 2e-4


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 23), marks=slow)])
def test_weak_turbulence_scintillates_as_rytov_predicts(seeds):
    screens, theory = exact.scintillation_in_vacuum(0.05, seeds)
    assert theory < 0.1
    assert screens == pytest.approx(theory, rel=0.15 if len(seeds) < 10 else 0.06)


@pytest.mark.parametrize(("outer_scale", "anisotropy"), [(1000, 4), (300, 30)])
def test_the_path_through_turbulence_has_the_stated_spectrum(outer_scale, anisotropy):
    eddies, height = Turbulence(2, outer_scale, anisotropy), np.arange(0, 17e3, 8.0)
    paths = [eddies.path(start, start + 80e3, height) for start in np.arange(-600e3, 600e3, 80e3)]
    cycles, power = welch(np.array(paths), 1 / 8, nperseg=512, detrend=False)
    up, outer = 2 * np.pi * cycles, 2 * np.pi / outer_scale
    spectrum = 4 * anisotropy * outer ** (2 / 3) / (3 * np.pi) * (outer**2 + up**2) ** (-4 / 3)
    # A path of length L has 2πL F(0, κ) in each rad/m, on either side of zero.
    ratio = power.mean(axis=0) / (2 * 2 * np.pi * 2 * np.pi * 80e3 * spectrum)
    assert [ratio[2:20].mean(), ratio[20:-2].mean()] == pytest.approx([1, 1], abs=0.1)


def test_turbulence_is_seeded_and_only_where_it_has_strength():
    height = np.arange(0, 30e3, 50.0)
    first, again, other = (
        Turbulence(lambda h: 1.0 * (h < 3000), seed=seed).path(-1e5, 1e5, height)
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)
    assert first[height < 3000].all()
    assert not first[height >= 3000].any()


@pytest.fixture(scope="module")
def mirrored():
    air = rolib.paper_atmosphere(0)
    return air, rolib.simulate(air, model="partial-waves", reflection=0.5)


def test_the_reflected_ray_lies_where_geometric_optics_puts_it(mirrored, paper_signal):
    air, signal = mirrored
    geometry, reflected = orbits_into_shadow(air).geometry, field(signal) - field(paper_signal(0))
    height = air.lowest_impact_parameter() - EARTH_RADIUS - np.linspace(30, 270, 25)
    impact, bending = EARTH_RADIUS + height, exact.reflected_bending(air, height)
    time = (bending - geometry[0].bending_angle(impact)) / geometry.angle_rate[0]
    # On circular orbits the phase path grows at a θ̇, so its rate gives the impact parameter.
    turn = WAVENUMBER * (np.diff(geometry.distance) - impact.mean() * np.diff(geometry.angle))
    rate = np.angle(reflected[1:] * reflected[:-1].conj() * np.exp(1j * turn))
    found = impact.mean() + rate / (WAVENUMBER * np.diff(geometry.angle))
    np.testing.assert_allclose(
        np.interp(time, signal.time[1:] - 0.01, found), impact, atol=5, rtol=0
    )

    near, far = (
        np.sqrt(r[0] ** 2 - impact**2)
        for r in (geometry.receiver_radius, geometry.transmitter_radius)
    )
    distance = np.interp(time, signal.time, geometry.distance)
    spreading = distance / np.abs(
        near + far - near * far * np.gradient(bending, impact, edge_order=2)
    )
    size = np.interp(time, signal.time, np.abs(reflected))
    np.testing.assert_allclose(size[2:], 0.5 * np.sqrt(spreading[2:]), rtol=0.1)


def test_the_reflection_in_vacuum_is_lloyds_mirror():
    vacuum, orbits = (
        rolib.Atmosphere.from_function(np.zeros_like),
        coplanar_orbits(top=30e3, bottom=0),
    )
    direct, both = (
        field(rolib.simulate(vacuum, model="partial-waves", orbits=orbits, reflection=size))
        for size in (0, 1)
    )
    line = orbits.geometry.straight_impact_parameter - EARTH_RADIUS
    inside = (line > 25e3) & (line < 29e3)
    geometry = orbits.geometry[inside]
    # Fermat's principle: the shortest way that touches the sphere.
    point = EARTH_RADIUS * np.exp(1j * np.linspace(1.30, 1.35, 5001))[:, None]
    receiver = geometry.receiver_radius * np.exp(1j * geometry.angle)
    path = np.min(abs(point - geometry.transmitter_radius) + abs(point - receiver), axis=0)
    relative = (both - direct)[inside] / np.exp(1j * WAVENUMBER * (path - geometry.distance))
    assert abs(np.angle(-relative.mean())) < 0.1


def test_music_shows_the_reflected_ray(mirrored):
    air, signal = mirrored
    wave = rolib.prepare(signal).wave
    centres, pieces = apertures(wave, 1.28, 25)
    time = wave.time[0] + centres * wave.time_step
    inside = (time > 52) & (time < 58)
    frequency, power = spectral_lines(pieces[inside], 2)
    rays = spectral_rays(wave, centres[inside], frequency / wave.time_step, power)
    track_time, track_height = exact.reflected_track(air, wave)
    expected = np.interp(time[inside], track_time[::-1], track_height[::-1])
    np.testing.assert_allclose(rays.impact_parameter.min(axis=1) - EARTH_RADIUS, expected, atol=40)


@pytest.mark.parametrize(
    ("air", "settings", "message"),
    [
        (np.exp, {}, "must be a rolib.Atmosphere or a rolib.Section"),
        (rolib.Section(lambda s, h: 300 + 0 * h), {"model": "partial-waves"}, "spherical symmetry"),
        (rolib.Section(lambda s, h: 300 - h, "mine"), {}, "mine: refractivity must lie from 0"),
        (rolib.Section(lambda s, h: h * np.nan), {}, "refractivity must lie from 0"),
        (rolib.Section(lambda s, h: None), {}, "a real number for each point"),
        (rolib.Section(lambda s, h: np.ones(3)), {}, "a real number for each point"),
        (rolib.paper_atmosphere(), {"turbulence": 0.1}, "turbulence must be"),
        (rolib.paper_atmosphere(), {"turbulence": Turbulence(np.negative)}, "strength must give"),
        (rolib.paper_atmosphere(), {"reflection": -1}, "reflection"),
    ],
)
def test_impossible_air_is_refused(air, settings, message):
    with pytest.raises(rolib.RolibError, match=message):
        rolib.simulate(air, **settings)


@pytest.mark.parametrize(
    "settings", [{"strength": -1}, {"outer_scale": 1}, {"anisotropy": 0}, {"seed": 0.5}]
)
def test_impossible_turbulence_is_refused(settings):
    with pytest.raises(rolib.RolibError, match=next(iter(settings))):
        Turbulence(**{"strength": 1} | settings)
