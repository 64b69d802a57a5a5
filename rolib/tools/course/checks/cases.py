"""Judging an answer to a mystery. No hint says which way to go."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rolib.constants import EARTH_RADIUS
from rolib.tools.course.judging import Attempt, WrongAnswerError, check_form
from rolib.tools.course.mysteries import MYSTERIES, fitted_values, hidden_values, mystery
from rolib.tools.course.records import Record, record


@dataclass(frozen=True)
class Case:
    """A student's own mystery, or one that was handed out, with its truth."""

    lab: int
    record: Record
    truth: dict[str, float]
    handed_out: bool

    @classmethod
    def of(cls, attempt: Attempt, lab: int) -> Self:
        """The case that an attempt is to solve."""
        own = record(mystery(attempt.student, lab))
        given = attempt.mystery or own
        if given.path.shape == own.path.shape and abs(given.path - own.path).max() <= 1e-3:
            return cls(lab, own, hidden_values(attempt.student, lab), False)
        if not (fitted := fitted_values(given, lab)):
            raise WrongAnswerError(
                "The record `mystery` is not a signal of `course.mystery` for this lab, so it "
                "cannot be checked. Run the cell that defines `mystery` again."
            )
        return cls(lab, given, fitted, True)

    def ask(self, attempt: Attempt, *arguments: object, returns: tuple[str, ...]) -> list[float]:
        """The numbers that the student's function finds in the record."""
        numbers = attempt(self.record, *arguments, returns=returns)
        for name, number in zip(returns, numbers, strict=True):
            check_form(name, number, np.array(0.0))
        return list(map(float, numbers))

    def check_height(self, height: float, true: float, tolerance: float, advice: str) -> None:
        """Refuse a height that is further than a tolerance from the true altitude, all in m."""
        if abs(height - true) <= tolerance:
            return
        lift = 1e-6 * EARTH_RADIUS * MYSTERIES[self.lab].refractivity(self.truth, np.array(true))
        if abs(height) < 100:
            advice = "Check the order and the units: the height comes first, and is in metres."
        elif abs(height - true - lift) < 300:
            advice = "Is it an impact height? Give the altitude."
        raise WrongAnswerError(f"The height is not within {tolerance} m. {advice}")

    def check_layer(
        self, height: float, strength: float, within: tuple[float, float], method: str
    ) -> None:
        """Refuse a layer's height, m, or strength. ``method`` says how to resolve the layer."""
        advice = "Give the altitude at which $N$ stands furthest above the exponential."
        self.check_height(height, self.truth["layer_height"], within[0], advice)
        if abs(strength - self.truth["layer_strength"]) > within[1]:
            raise WrongAnswerError(
                f"The height is right, but the strength is not within {within[1]} N-units. "
                f"Subtract the exponential first, which is your own. And {method}."
            )

    def praise(self, words: str, **found: float) -> str:
        """The answer in ``words``, and the truth too unless it is an exam's."""
        true = words.format(*(self.truth[name] for name in found))
        verdict = "That fits the signal that was handed out" if self.handed_out else f"It is {true}"
        return f"You find {words.format(*found.values())}. {verdict}."
