"""What does an exercise's work until it is solved. Each takes the same arguments as the starter.

They hand the work to the library, or reach the answer by another road than the lab teaches, so that
this file is no answer sheet. The shortest exercises leave little choice of road.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import fft, interpolate, linalg, optimize, signal

from rolib.abel import inverse_abel
from rolib.constants import Array, ComplexArray
from rolib.diffraction import diffraction_sum, plane_wave_sines
from rolib.fourier import phasor
from rolib.geometry import Geometry, tangent_length
from rolib.methods import (
    back_propagation as bp,
    full_spectrum as fsi,
    geometric_optics as go,
    sliding_spectral as ss,
)
from rolib.rays import Rays
from rolib.thermodynamics import dry_state
from rolib.tools import verification
from rolib.tools.course import moist_air
from rolib.tools.course.records import Record, as_wave


def _arrays(rays: Rays) -> tuple[Array, Array, Array]:
    return rays.impact_parameter, rays.bending_angle, rays.energy


def impact_parameter(radius: Array, refractivity: Array) -> Array:
    """Impact parameter, m, of the ray whose lowest point is at a radius, m."""
    return np.exp(np.log(radius) + np.log1p(1e-6 * refractivity))


def bending_angle(
    impact: Array, angle: Array, receiver_radius: Array, transmitter_radius: Array
) -> Array:
    """Bending, rad, of the ray that joins the satellites."""
    rates = [np.zeros(())] * 3
    return Geometry(receiver_radius, transmitter_radius, angle, *rates).bending_angle(impact)


def snell_bending(impact: float, radius: Array, index: Array) -> float:
    """Bending, rad, by following the ray's position and direction, as complex numbers."""
    point, direction = 1j * impact / index[0], 1 + 0j
    for boundary, ratio in zip(radius.tolist(), (index[:-1] / index[1:]).tolist(), strict=True):
        along = (point / direction).real
        point += direction * ((along**2 + boundary**2 - abs(point) ** 2) ** 0.5 - along)
        normal = point / abs(point)
        across = ratio * (direction / normal).imag
        direction = normal * complex((1 - across**2) ** 0.5, across)
    return -2 * float(np.angle(direction))


def geometric_optics(record: Record) -> tuple[Array, Array]:
    """Impact parameter, m, and bending, rad, at each sample, with next to no filter."""
    return _arrays(go.find_rays(as_wave(record), cutoff=50))[:2]


def cell_weights(impact: float, edges: Array) -> Array:
    """The Abel kernel's integral over each cell, by Gauss's rule along the ray's tangent."""
    along = np.sqrt((edges - impact) * (edges + impact))
    half = (along[1:] - along[:-1]) / 2
    nodes = along[:-1] + half * (1 + np.array([[-1], [1]]) / 3**0.5)
    return np.sum(half / np.sqrt(impact**2 + nodes**2), axis=0)


def abel_integral(impact: Array, bending: Array) -> Array:
    """The logarithm of the refractive index at each impact parameter."""
    return np.log1p(1e-6 * inverse_abel(impact, bending)[1])


def refractivity_profile(
    impact: Array, log_index: Array, surface_radius: float
) -> tuple[Array, Array]:
    """Altitude, m, and refractivity."""
    return np.exp(np.log(impact) - log_index) - surface_radius, 1e6 * np.expm1(log_index)


def dry_temperature(altitude: Array, refractivity: Array) -> Array:
    """Dry temperature, K, at the latitude where gravity has its standard value."""
    return dry_state(altitude, refractivity, 45.5)[1]


def phase_screen(
    field: ComplexArray, refractivity: ComplexArray, thickness: float, wavenumber: float
) -> ComplexArray:
    """The field behind a screen."""
    delay = 1e-6 * wavenumber * thickness * refractivity
    return field * phasor(np.real(delay)) * np.exp(-np.imag(delay))


def vacuum_step(
    field: ComplexArray, spacing: float, distance: float, wavenumber: float
) -> ComplexArray:
    """The field further on in vacuum, without its carrier."""
    lowest = -np.pi / (wavenumber * spacing)
    sines = plane_wave_sines(spacing * np.arange(field.size, dtype=float), wavenumber, lowest)
    lag = distance * sines**2 / (1 + np.sqrt(1 - sines**2))
    return fft.ifft(fft.fft(field) * phasor(-wavenumber * lag))


def split_step(
    field: ComplexArray,
    x: Array,
    y: Array,
    medium: Callable[[float, Array], ComplexArray],
    wavenumber: float,
) -> ComplexArray:
    """The field at the last x, as repeated convolutions with the spread of one point."""
    gap = x[1] - x[0]
    spread = fft.fft(vacuum_step((y == y[0]) + 0j, y[1] - y[0], gap, wavenumber))
    for position in x[1:]:
        transmission = phase_screen(np.ones(1, complex), medium(position, y), gap, wavenumber)
        field = transmission * fft.ifft(spread * fft.fft(field))
    return field


def screen_rays(field: ComplexArray, x: float, y: Array, wavenumber: float) -> tuple[Array, Array]:
    """Impact parameter, m, and direction, rad, from the turn of the field between neighbours."""
    turn = np.angle(field[1:] * field[:-1].conj()) / (wavenumber * np.diff(y))
    direction: Array = np.arcsin(np.interp(y, (y[1:] + y[:-1]) / 2, turn))
    return np.asarray((x + 1j * y) * np.exp(-1j * direction), complex).imag, direction


def slow_signal(record: Record) -> ComplexArray:
    """The signal with its model taken out."""
    return as_wave(record).field


def local_spectra(field: ComplexArray, count: int, time_step: float) -> tuple[Array, Array]:
    """Frequencies, Hz, and the power in each aperture."""
    pieces = linalg.hankel(field[: 1 - count], field[-count:])
    return fft.fftfreq(count, time_step), np.abs(pieces @ linalg.dft(count)) ** 2


def weighted_means(
    impact: Array, bending: Array, power: Array, neighbours: int
) -> tuple[Array, Array, Array]:
    """Running means of impact parameter, bending and power."""
    return _arrays(ss.running_mean(Rays(impact, bending, power), neighbours))


def sliding_spectral(
    record: Record, aperture: float, neighbours: int
) -> tuple[Array, Array, Array]:
    """Impact parameter, m, bending, rad, and power by the library's SS."""
    return _arrays(ss.find_rays(as_wave(record), aperture, neighbours))


def orbit_points(record: Record) -> ComplexArray:
    """The receiver's positions, m: the transmitter's, turned through θ and shortened."""
    transmitter = 1j * record.surface_radius
    transmitter -= float(tangent_length(record.transmitter_radius, record.surface_radius))
    return transmitter * np.exp(-1j * record.angle) * record.receiver_radius / abs(transmitter)


def diffraction_integral(
    field: ComplexArray, orbit: ComplexArray, point: complex, wavenumber: float
) -> complex:
    """The field at one point behind the orbit."""
    return complex(diffraction_sum(field, orbit, np.array([point]), -wavenumber)[0])


def aperture_weights(record: Record, orbit: ComplexArray, point: complex) -> Array:
    """The weight of each sample, from how far the integrand turns between samples."""
    line = np.gradient(np.abs(orbit - point), edge_order=2)
    turns = (line - record.model_impact * (record.angle[1] - record.angle[0])) / record.wavelength
    return 0.5 + 0.5 * np.cos(np.pi * np.clip(4 * np.abs(turns) - 1, 0, 1))


def back_propagation(record: Record, screen_position: float) -> tuple[Array, Array, Array]:
    """Impact parameter, m, bending, rad, and power by the library's BP."""
    return _arrays(bp.find_rays(as_wave(record), screen_position, aperture=None))


def ionospheric_bending(first: Array, second: Array, frequency1: float, frequency2: float) -> Array:
    """The ionosphere's share of the first carrier's bending, rad, by solving for both shares."""
    shares = np.array([[1, 1], [1, (frequency1 / frequency2) ** 2]])
    return np.linalg.solve(shares, np.array([first, second]))[1]


def refractivity_difference(
    altitude: Array, refractivity: Array, reference_altitude: Array, reference: Array
) -> Array:
    """The difference from a reference, in per cent of the mean of the two."""
    profile = partial(xr.DataArray, dims="altitude", name="refractivity")
    error = verification.refractivity_error(
        profile(refractivity, {"altitude": altitude}).to_dataset(),
        profile(reference, {"altitude": reference_altitude}).to_dataset(),
    ).values
    return error / (1 + error / 200)


def continue_top(height: Array, bending: Array, low: float, high: float) -> Array:
    """Bending, rad, with an exponential above ``high``, from a search over scale heights."""
    fitted = np.clip(height, low, high) == height

    def curve(scale: float) -> Array:
        shape = np.exp((low - height) / scale)
        return shape * (shape @ (fitted * bending)) / (shape @ (fitted * shape))

    best = optimize.minimize_scalar(
        lambda scale: np.linalg.norm((curve(scale) - bending)[fitted]), bounds=(2e3, 20e3)
    )
    return np.where(height > high, curve(best.x), bending)


def upsample(field: ComplexArray, factor: int) -> ComplexArray:
    """The field at more points, as copies of it that are each advanced by part of a sample."""
    advance = np.outer(np.arange(factor) / factor, fft.fftfreq(field.size))
    return np.ravel(fft.ifft(fft.fft(field) * np.exp(2j * np.pi * advance)), order="F")


def fine_signal(record: Record, factor: int, reference: float) -> tuple[Array, ComplexArray]:
    """Angles, rad, and the tapered signal there, relative to a ray of the impact ``reference``."""
    count = record.angle.size
    place = np.arange(factor * count) / factor
    known = np.column_stack([record.angle, record.model_path - reference * record.angle])
    angle, path = interpolate.make_interp_spline(np.arange(count), known)(place).T
    faded = signal.windows.tukey(count, 0.1) * slow_signal(record)
    return angle, upsample(faded, factor) * np.exp(1j * record.wavenumber * path)


def spectrum_rays(
    angle: Array, field: ComplexArray, wavenumber: float, reference: float
) -> tuple[Array, Array, Array]:
    """Impact parameter, m, angle of arrival, rad, and power, from two slightly shifted spectra."""
    span, nudge = angle.size * np.mean(np.diff(angle)), 1e-4
    ramp = np.exp(1j * nudge * (angle - angle[0]))
    below, above = fft.fft(field * ramp), fft.fft(field / ramp)
    impact = reference + 2 * np.pi * fft.fftfreq(angle.size, span / angle.size) / wavenumber
    return impact, angle[0] + np.angle(below * above.conj()) / (2 * nudge), np.abs(below * above)


def full_spectrum_inversion(record: Record) -> tuple[Array, Array, Array]:
    """Impact parameter, m, bending, rad, and power by the library's FSI."""
    return _arrays(fsi.find_rays(as_wave(record)))


def specific_humidity(refractivity: Array, pressure: Array, temperature: Array) -> Array:
    """Specific humidity, kg/kg, by the secant method."""

    def misfit(humidity: Array) -> Array:
        return moist_air.state_refractivity(pressure, temperature, humidity) - refractivity

    return np.asarray(optimize.newton(misfit, np.full(np.shape(refractivity), 0.01), tol=1e-12))


def hydrostatic_pressure(
    altitude: Array, temperature: Array, humidity: Array, top_pressure: float
) -> Array:
    """Pressure, Pa, from a spline's integral."""
    rate = interpolate.PchipInterpolator(
        altitude, moist_air.thinning(altitude, temperature, humidity)
    )
    fall = rate.antiderivative()(altitude)
    return top_pressure * np.exp(fall[-1] - fall)


def humidity_profile(altitude: Array, refractivity: Array, temperature: Array) -> Array:
    """Specific humidity, kg/kg, as the fixed point of the two functions above."""
    top = refractivity[-1] / moist_air.state_refractivity(
        np.ones(()), temperature[-1], np.zeros(())
    )

    def again(humidity: Array) -> Array:
        pressure = hydrostatic_pressure(altitude, temperature, humidity, float(top))
        return specific_humidity(refractivity, pressure, temperature)

    return np.asarray(optimize.fixed_point(again, 0 * altitude, xtol=1e-6, method="iteration"))


def variational_step(
    refractivity: Array,
    pressure: Array,
    temperature: Array,
    humidity: Array,
    errors: tuple[Array, Array, Array],
) -> tuple[Array, Array, Array]:
    """Temperature, K, humidity and its error, kg/kg, from the cost's Hessian at each level."""
    noise, *prior = np.broadcast_arrays(*errors)
    spread = np.stack(prior, axis=-1)
    # The state is scaled by its errors, and a complex step gives the slopes with no subtraction.
    nudged = np.stack([temperature, humidity], axis=-1)[:, None] + 1e-9j * spread[
        ..., None
    ] * np.eye(2)
    modelled = moist_air.state_refractivity(pressure[:, None], nudged[..., 0], nudged[..., 1])
    slopes = 1e9 * modelled.imag / noise[:, None]
    covariance = np.linalg.inv(np.eye(2) + slopes[:, :, None] * slopes[:, None])
    misfit = (refractivity - modelled[:, 0].real) / noise
    warmer, moister = (spread * np.einsum("lij,lj,l->li", covariance, slopes, misfit)).T
    return temperature + warmer, humidity + moister, prior[1] * np.sqrt(covariance[:, 1, 1])


def boundary_layer_top(altitude: Array, refractivity: Array, window: float) -> float:
    """The altitude, m, of the steepest fall, from the differences of a linear spline."""
    line = interpolate.make_interp_spline(altitude, refractivity, k=1)
    middles = np.arange(max(500, altitude[0] + window / 2), 4000, 2.0)
    return float(middles[np.argmax(line(middles - window / 2) - line(middles + window / 2))])
