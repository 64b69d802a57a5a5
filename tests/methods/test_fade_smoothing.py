"""What the transforms' weighting in fades does to a signal with no noise."""

import numpy as np

import rolib
from rolib.constants import L1_FREQUENCY, SPEED_OF_LIGHT
from rolib.fourier import smooth
from rolib.simulation import orbits_into_shadow
from rolib.tools.verification import rms_refractivity_error


def averaged(fast, count):
    """The signal of a receiver that averages each ``count`` samples about a smooth phase."""
    size = fast.time.size // count * count
    phase, amplitude = fast.excess_phase.values[:size, 0], fast.amplitude.values[:size, 0]
    rate = smooth(np.gradient(phase), 25 * count)
    model = np.cumsum(rate) - rate / 2
    wavenumber = 2 * np.pi * L1_FREQUENCY / SPEED_OF_LIGHT
    field = (amplitude * np.exp(1j * wavenumber * (phase - model))).reshape(-1, count)
    change = field.mean(axis=1) / field[:, count // 2]
    slow = fast.isel(time=slice(count // 2, size, count)).copy(deep=True)
    slow.amplitude.values[:, 0] *= np.abs(change)
    slow.excess_phase.values[:, 0] += np.angle(change) / wavenumber
    return slow


def test_it_spares_instantaneous_samples_but_not_averaged_ones():
    air = rolib.paper_atmosphere(20)
    orbits = orbits_into_shadow(air, sampling_rate=250)
    fast = rolib.simulate(air, model="partial-waves", orbits=orbits)

    def errors(signal):
        profiles = (rolib.retrieve(signal, "ct2", fade_smoothing=width) for width in (0, 40))
        return [rms_refractivity_error(profile, air) for profile in profiles]

    without, weighted = errors(fast.isel(time=slice(2, None, 5)))
    assert abs(weighted / without - 1) < 0.05
    without, weighted = errors(averaged(fast, 5))
    assert 1.1 * without < weighted < 0.1
