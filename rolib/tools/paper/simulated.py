"""The tests of claims 1 to 7, which are about the paper's simulations.

Each turns measured numbers into a `Finding`. `replication` makes the measurements.
"""

import math
from collections.abc import Mapping, Sequence

from rolib.tools.paper.experiment import Experiment, Processing
from rolib.tools.paper.findings import Finding
from rolib.tools.wording import listed, rounded

#: One method's scores, named as `rolib.tools.paper.trials.trial` names them.
Scores = Mapping[str, float]

#: The steepest gradient, N-units/km, that the paper gives for each strength of its layer.
GRADIENTS = {10: 59.6, 20: 98.0}
#: How long, s, the paper's amplitude swings; ours may differ by a quarter.
SWING_DURATION = 16.0
#: The apertures, s, that the paper tried for SS, and the larger K that we set against its 250.
APERTURES, MORE_NEIGHBOURS = (0.32, 0.64, 1.28), (500, 1000, 2500, 5000)
#: An error of bending, per cent, that could not be missed in a plot.
PLAIN_FAILURE = 10.0

_STATED = {
    "layer_strength": ("$B$", 1, ""),
    "layer_height": ("the layer's height", 1e3, " km"),
    "layer_width": ("the layer's width", 1, " m"),
    "scale_height": ("the scale height", 1e3, " km"),
    "frequency": ("the carrier", 1e6, " MHz"),
    "sampling_rate": ("the sampling rate", 1, " Hz"),
}
_MEASURES = ("bending", "refractivity")


def departures(run: Experiment, paper: Experiment, processing: Processing | None = None) -> str:
    """How a run differs from the paper's in what the paper states. The orbit is not among that."""
    found = [
        f"{name} is {getattr(run, key) / scale:g}{unit} "
        f"(the paper has {getattr(paper, key) / scale:g})"
        for key, (name, scale, unit) in _STATED.items()
        if not math.isclose(getattr(run, key), getattr(paper, key), rel_tol=1e-3)
    ]
    if run.noise != paper.noise:
        found.append(f"it has {run.noise_in_words} (the paper has {paper.noise_in_words})")
    if processing and (processing.ss_aperture != 0.64 or processing.ss_neighbours < 250):
        found.append("SS does not have the paper's settings")
    return listed(found)


def _each(scores: Mapping[str, Scores], name: str, unit: str) -> str:
    return listed(
        f"{rounded(one[name])} {unit} for {method.upper()}"
        if math.isfinite(one[name])
        else f"unknown for {method.upper()} (which stops short)"
        for method, one in scores.items()
    )


def steepest_gradients(gradients: Mapping[int, float], outside: str = "") -> Finding:
    """Claim 1: both gradients, N-units/km, round to the paper's."""
    return Finding(
        f"The formula for the atmosphere gives {gradients[10]:.2f} N-units/km at $B = 10$, and "
        f"{gradients[20]:.2f} at $B = 20$.",
        {f"B = {b}": round(gradients[b], 1) == value for b, value in GRADIENTS.items()},
        outside,
    )


def amplitude_swings(duration: float, sweep_rate: float, outside: str = "") -> Finding:
    """Claim 2: strong swings last 16 s, give or take a quarter. ``sweep_rate`` is in rad/s."""
    lasting = f"strong swings last {duration:.1f} s" if duration else "there are no strong swings"
    return Finding(
        f"On an orbit that sweeps at {1e3 * sweep_rate:.2f} mrad/s, {lasting}, against "
        f"{SWING_DURATION:g} s in the paper.",
        {"The swings last as long": abs(duration - SWING_DURATION) <= SWING_DURATION / 4},
        outside,
    )


def multivalued_bending(
    folds: Mapping[float, Sequence[float] | None], outside: str = ""
) -> Finding:
    """Claim 3: under multipath, GO gives one impact height angles that differ by over 1 %.

    ``folds`` has, for each strength, the angles, rad, where they differ most; or None if the true
    rays never arrive together.
    """
    parts: dict[str, bool | None] = {}
    texts = []
    for strength, angles in folds.items():
        text = "there is no multipath"
        if angles is not None:
            low, high = min(angles), max(angles)
            parts[f"B = {strength:g}"] = folded = bool(high - low > 0.01 * abs(high + low) / 2)
            text = "GO is single-valued in spite of the multipath"
            if folded:
                text = (
                    f"one impact height gets {len(angles)} bending angles, from {1e3 * low:.1f} to "
                    f"{1e3 * high:.1f} mrad"
                ).replace("-", "−")
        texts.append(f"At $B = {strength:g}$, {text}.")
    return Finding(" ".join(texts), parts, outside or "no rays arrive together" * (not parts))


def both_improve(strength: float, scores: Mapping[str, Scores], outside: str = "") -> Finding:
    """Claim 4: SS and BP beat GO, and BP beats SS, both in bending and in refractivity."""

    def better(one: str, other: str) -> bool:
        return all(scores[one][name] < scores[other][name] for name in _MEASURES)

    return Finding(
        f"At $B = {strength:g}$, the RMS error of refractivity is "
        f"{_each(scores, 'refractivity', '%')}. That of bending is "
        f"{_each(scores, 'bending', 'mrad')}.",
        {
            "Both are better than GO": better("ss", "go") and better("bp", "go"),
            "BP is better than SS": better("bp", "ss"),
        },
        outside,
    )


def both_fail(strength: float, scores: Mapping[str, Scores], outside: str = "") -> Finding:
    """Claim 5: somewhere, the bending of each of SS and BP is plainly wrong or missing."""
    cures = {method: scores[method] for method in ("ss", "bp")}
    return Finding(
        f"At $B = {strength:g}$, the largest error of bending is {_each(cures, 'worst', '%')}. The "
        f"RMS error of refractivity is {_each(scores, 'refractivity', '%')}.",
        {f"{m.upper()} fails": one["worst"] > PLAIN_FAILURE for m, one in cures.items()},
        outside,
    )


def best_aperture(scores: Mapping[tuple[float, int], Scores], outside: str = "") -> Finding:
    """Claim 6: 0.64 s is the best aperture, and no K above 250 lowers an error by over a tenth.

    ``scores`` has SS's for each of `APERTURES` with K = 250, and for `MORE_NEIGHBOURS` at 0.64 s.
    """
    middle = scores[0.64, 250]
    others = [scores[aperture, 250] for aperture in APERTURES if aperture != 0.64]
    larger = [scores[0.64, count] for count in MORE_NEIGHBOURS]
    errors = {
        name: listed(rounded(scores[aperture, 250][name]) for aperture in APERTURES)
        for name in _MEASURES
    }
    least = min(one["refractivity"] for one in larger)
    text = (
        f"At $T$ = 0.32, 0.64 and 1.28 s, the RMS error of refractivity is "
        f"{errors['refractivity']} %, and that of bending {errors['bending']} mrad. At 0.64 s, the "
        f"least error of refractivity with a larger $K$ is {rounded(least)} %."
    )
    if not math.isfinite(least + sum(one[m] for one in (middle, *others) for m in _MEASURES)):
        text = "With some of these settings, SS stops short of the heights that are judged."
    return Finding(
        text,
        {
            "0.64 s is the best": all(middle[m] < one[m] for one in others for m in _MEASURES),
            "250 is enough": all(one[m] > 0.9 * middle[m] for one in larger for m in _MEASURES),
        },
        outside,
    )


def noise_spares_bp(bp: Scores, ss: Scores, clean_ss: Scores, outside: str = "") -> Finding:
    """Claim 7: noise hardly affects BP but harms SS, above all in the boundary layer."""
    changes = _each({"bp": bp, "ss": ss}, "change", "mrad")
    text = f"The RMS change that noise makes to the bending is {changes}."
    if 0 in (bp["change"], ss["change"]):
        text = "Without noise, neither method's bending changes."
    elif math.isfinite(ss["bending"] + clean_ss["bending"] + ss["change_below"]):
        text += (
            f" SS's error goes from {rounded(clean_ss['bending'])} to {rounded(ss['bending'])} "
            f"mrad, and its change is {rounded(ss['change_below'])} mrad below 2 km against "
            f"{rounded(ss['change_above'])} mrad above."
        )
    return Finding(
        text,
        {
            "BP is hardly affected": 3 * bp["change"] < ss["change"],
            "SS is strongly affected": ss["bending"] >= 2 * clean_ss["bending"],
            "most of all in the boundary layer": ss["change_below"] > ss["change_above"],
        },
        outside,
    )
