"""Simulating the signal that a receiver records as a transmitter sets behind the atmosphere."""

from rolib.simulation import exact, sections, tracing
from rolib.simulation.ionosphere import ChapmanLayer
from rolib.simulation.occultation import MODELS, orbits_into_shadow, simulate
from rolib.simulation.orbits import coplanar_orbits, inclined_orbits
from rolib.simulation.receiver import add_noise
from rolib.simulation.screen_grid import screen_grid, true_rays
from rolib.simulation.section import Section
from rolib.simulation.turbulence import Turbulence

__all__ = [
    "MODELS",
    "ChapmanLayer",
    "Section",
    "Turbulence",
    "add_noise",
    "coplanar_orbits",
    "exact",
    "inclined_orbits",
    "orbits_into_shadow",
    "screen_grid",
    "sections",
    "simulate",
    "tracing",
    "true_rays",
]
