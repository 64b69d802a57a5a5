"""Recognising super-refraction from a retrieval alone.

Where N falls faster than 157 N-units a kilometre, no ray has its tangent point in the layer, and
the Abel integral gives too low a refractivity at all heights below (Sokolovskiy, 2003). The
retrieved gradient can only approach that critical value. So the signs of a duct are a gradient
close to it, or a steep one whose rays have lost energy to angles that the record does not hold.
"""

import numpy as np

from rolib.abel import inverse_abel
from rolib.constants import Array
from rolib.fourier import fade, smooth
from rolib.rays import Rays, bending_on_grid

#: Retrieved gradients, N-units per metre, that mark a duct by themselves and together with a fade.
NEAR_CRITICAL, STEEP = -0.120, -0.100
#: The depth, m, over which the gradient is taken.
DEPTH = 80.0
#: The transformed power has faded when it is under this share of its level aloft.
FADED = 0.96
#: Standard uncertainty of N below a duct, as a fraction: the RMS bias in simulations.
BIAS = 0.02


def duct_height(reference: Rays, grid: Array, surface_radius: float) -> float | None:
    """The altitude, m, of the top of the highest duct below 8 km, or None if there is no sign.

    Parameters
    ----------
    reference : Rays
        The canonical transform's rays, which resolve a thin layer best.
    grid : array
        Their lit impact parameters, m, up to 25 km. The air above changes no gradient that matters.
    surface_radius : float
        Radius of the local sphere, m.
    """
    if grid.size < 2 or grid[0] > surface_radius + 8e3:
        return None
    radius, refractivity = inverse_abel(grid, bending_on_grid(reference, grid))
    altitude = np.maximum.accumulate(radius) - surface_radius
    gradient = (refractivity - np.interp(altitude - DEPTH, altitude, refractivity)) / DEPTH
    step = np.median(np.diff(reference.impact_parameter))
    power = np.interp(grid, reference.impact_parameter, smooth(reference.energy, 30 / step))
    # The lowest 50 m are dim in any profile, because the Earth's shadow has no sharp edge.
    faded = (power < FADED * np.median(power)) & (grid > grid[0] + 50)
    found = (gradient < np.where(faded, STEEP, NEAR_CRITICAL)) & (altitude < 8e3)
    return float(altitude[found].max().round(-1)) if found.any() else None


def widened(uncertainty: Array, refractivity: Array, altitude: Array, height: float) -> Array:
    """Add to the uncertainty of N, at altitudes in m, the unknown bias below a duct's top.

    Parameters
    ----------
    uncertainty, refractivity : array
        In N-units, at each ``altitude``.
    height : float
        The duct's top, m. Below it the constant share `BIAS` of N is added in quadrature.
    """
    return np.hypot(uncertainty, BIAS * refractivity * fade((height - altitude) / DEPTH + 1))
