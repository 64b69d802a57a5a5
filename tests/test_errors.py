"""The numerical functions refuse the usual slips of unit, and nothing that is legitimate."""

import numpy as np
import pytest

import rolib
from rolib import thermodynamics
from rolib.simulation.tracing import trace_ray

R = 6371e3
H = np.arange(2000, 120e3, 100)
N = 315 * np.exp(-H / 7000)
BENDING = 0.024 * np.exp(-H / 7000)
AIR = rolib.paper_atmosphere(0)


def masked(values):
    return np.ma.masked_equal(np.where(H == 5000, -999, values), -999)


SLIPS = {
    "impact_parameter must be in metres from the centre": [
        lambda: rolib.inverse_abel(H, BENDING),
        lambda: rolib.inverse_abel((R + H) / 1e3, BENDING),
    ],
    "bending_angle must be in radians": [
        lambda: rolib.inverse_abel(R + H, 1e3 * BENDING),
        lambda: rolib.inverse_abel((R + H)[H > 25e3], 1e3 * BENDING[H > 25e3]),
        lambda: rolib.inverse_abel(R + H, np.degrees(BENDING)),
        lambda: rolib.inverse_abel(R + H, masked(BENDING).data),
    ],
    "radius must be in metres from the centre": [
        lambda: rolib.forward_abel(H, N),
        lambda: rolib.forward_abel((R + H) / 1e3, N),
        lambda: AIR.bending_angle(H, R / 1e3),
        lambda: AIR.impact_height(H, R / 1e3),
        lambda: AIR.lowest_impact_parameter(R / 1e3),
    ],
    "(height|altitude) must be in metres above the surface": [
        lambda: rolib.Atmosphere(R + H, N),
        lambda: rolib.Atmosphere(H / 1e3, N),
        lambda: rolib.Atmosphere([0, 1, 2], [315, 275, 240]),
        lambda: AIR.refractivity(R + H),
        lambda: AIR.impact_height(R + 5000),
        lambda: AIR.bending_angle(R + 5000),
        lambda: AIR.bending_angle(H / 1e3),
        lambda: thermodynamics.dry_state(H / 1e3, N, 0),
        lambda: thermodynamics.dry_state(R + H, N, 0),
    ],
    "must be in metres, not kilometres": [
        lambda: rolib.inverse_abel(R + H / 1e3, BENDING),
        lambda: rolib.forward_abel(R + H / 1e3, N),
    ],
    "heights are in metres above the surface": [
        lambda: rolib.Atmosphere.from_function(lambda km: 315 * np.exp(-km / 7.35)).table
    ],
    "refractivity must be in N-units": [
        lambda: rolib.forward_abel(R + H, 1 + 1e-6 * N),
        lambda: rolib.forward_abel(R + H, masked(N).data),
    ],
    "latitude must be in degrees": [lambda: rolib.earth.gravity(5000, 45)],
    "has masked values": [
        lambda: rolib.inverse_abel(R + H, masked(BENDING)),
        lambda: rolib.inverse_abel(masked(R + H), BENDING),
        lambda: rolib.forward_abel(R + H, masked(N)),
        lambda: rolib.Atmosphere(H, masked(N)),
        lambda: AIR.refractivity(masked(H)),
        lambda: AIR.bending_angle(masked(H)),
        lambda: thermodynamics.dry_state(H, masked(N), 0),
        lambda: thermodynamics.refractivity(masked(300 * N), 250, 0),
    ],
    "altitude must ascend": [lambda: thermodynamics.dry_state(H[::-1], N[::-1], 0)],
    "temperature must be in kelvins": [
        lambda: thermodynamics.refractivity(1e5, [25, -60], 0),
        lambda: thermodynamics.saturation_vapour_pressure(25),
    ],
    "specific_humidity must be in kg/kg": [
        lambda: thermodynamics.vapour_pressure_from_specific_humidity([15, 0.003], 1e5)
    ],
}


@pytest.mark.parametrize(
    ("message", "call"), [(message, call) for message in SLIPS for call in SLIPS[message]]
)
def test_a_slip_is_refused_with_what_was_expected(message, call):
    with pytest.raises(rolib.RolibError, match=message):
        call()


def test_an_array_with_nothing_masked_is_an_ordinary_one():
    plain = rolib.inverse_abel(R + H, BENDING)
    np.testing.assert_array_equal(
        rolib.inverse_abel(np.ma.array(R + H), np.ma.array(BENDING)), plain
    )


def test_errors_and_spikes_of_bending_can_be_inverted():
    noise = np.random.default_rng(0).normal(0, 0.01, H.size)
    for change in (noise, 3.0 * (H == 2500), np.zeros_like(H)):
        both, one, other = (
            np.log1p(1e-6 * rolib.inverse_abel(R + H, bending)[1])
            for bending in (BENDING + change, BENDING, change)
        )
        np.testing.assert_allclose(both, one + other, atol=1e-12)


def test_mars_has_an_abel_pair_too():
    radius, refractivity = rolib.inverse_abel(*rolib.forward_abel(3390e3 + H, N / 80))
    assert (radius[0] - 3390e3, refractivity[0]) == pytest.approx((H[0], N[0] / 80), rel=1e-3)


def test_shallow_tables_low_rays_and_great_heights_are_legitimate():
    evaporation_duct = rolib.Atmosphere([0, 5, 15], [380, 350, 340])
    assert evaporation_duct.refractivity(5) == pytest.approx(350)
    assert rolib.paper_atmosphere(10, 20, 10).refractivity(20) > 324
    assert rolib.paper_atmosphere(10, 0).refractivity(0) == 325
    assert np.isnan(AIR.bending_angle([0, 500, 1000])).all()
    assert AIR.refractivity(np.linspace(0, 2e7, 100))[-1] == AIR.refractivity(R) == 0
    assert abs(trace_ray(AIR.refractivity, 10e3, 2.2 * R)[0][-1]) == pytest.approx(2.2 * R)
    assert np.isnan(thermodynamics.refractivity(1e5, np.nan, 0))


def test_a_layer_height_in_kilometres_is_used_with_a_warning():
    with pytest.warns(rolib.RolibWarning, match="layer_height is in metres.*5000"):
        assert rolib.paper_atmosphere(10, 5).refractivity(5) == pytest.approx(324.8, abs=0.1)
