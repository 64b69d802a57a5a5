"""Full spectrum inversion (FSI), after Jensen et al. (2003)."""

from rolib.methods.transform import FADE_SMOOTHING, transformed_rays
from rolib.rays import Rays
from rolib.wave import Wave


def find_rays(wave: Wave, *, fade_smoothing: float = FADE_SMOOTHING) -> Rays:
    r"""Fourier-transform the whole record in the angle :math:`\theta` between the satellites.

    On circular orbits a ray's phase path grows as :math:`a\dot\theta`, so its frequency in
    :math:`\theta` is exactly its impact parameter. On others, the satellites' climb is taken out
    along the model's ray, which is right to zeroth order in :math:`a - a_\mathrm{mod}`.

    Parameters
    ----------
    fade_smoothing : float
        Standard deviation, m, of the mean of rays where the transform fades, or 0 for no mean.
    """
    return transformed_rays(wave, wave.geometry.angle, fade_smoothing=fade_smoothing)
