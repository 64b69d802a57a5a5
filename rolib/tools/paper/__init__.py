"""The paper's experiments and claims, and the readings of what it leaves open."""

from rolib._imports import on_first_use, public_names

__all__ = list(public_names(__name__))
__getattr__ = on_first_use(__name__)
