"""The README's tables say what the library computes, and the headline verdicts stand."""

import re
from pathlib import Path

import pytest

from rolib.tools import notebook as nb
from rolib.tools.paper import joined, like_with_like, replication, standings
from rolib.tools.paper.experiment import Experiment, Processing
from rolib.tools.wording import rounded, spanned

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
WEAK, STRONG, NOISY = Experiment(), Experiment(layer_strength=20), Experiment(phase_noise=0.03)
CASES = [(WEAK, False), (STRONG, False), (WEAK.but(snr=100), False), (NOISY, False), (NOISY, True)]


def table(heading):
    lines = README[README.index(f"| {heading} |") :].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


@pytest.mark.parametrize("row", range(len(CASES)))
def test_the_readme_has_each_methods_error(row):
    experiment, filtered = CASES[row]
    found = [
        replication.scores(experiment, method, noise_filter=filtered)["refractivity"]
        for method in ("go", "ss", "bp", "ct2")
    ]
    printed = [cell.split()[0] for cell in table("Simulated signal")[row][1:]]
    assert printed == list(map(rounded, found))


def test_the_verdicts_on_our_own_reading():
    ours = Processing()
    findings = [
        replication.claim_1(WEAK),
        replication.claim_2(WEAK),
        replication.claim_3([WEAK, STRONG], ours),
        replication.claim_4(WEAK, ours),
        replication.claim_5(STRONG, ours),
        replication.claim_6(WEAK, ours),
        replication.claim_7(NOISY, ours),
    ]
    unlike_the_paper = {
        n: f.verdict for n, f in enumerate(findings, 1) if f.verdict != "reproduced"
    }
    assert unlike_the_paper == {2: "not reproduced", 7: "partly"}


def test_a_run_outside_a_claims_conditions_does_not_test_it():
    assert replication.claim_7(WEAK, Processing()).verdict == "not tested"
    assert replication.claim_5(WEAK, Processing()).verdict == "not tested"


@pytest.mark.slow  # It is quick once the book has been built, and .ci/run runs it then.
def test_the_readme_has_the_books_ranges_and_standings():
    book = nb.gather("choices", "figure6_statistics")
    errors = like_with_like(book.result("choices", "refractivity_error"))
    printed = [re.findall(r"\((.*?)\)", " ".join(row)) for row in table("Simulated signal")]
    assert printed[:4] == [
        [spanned(one) for one in case.transpose("method", ...)] for case in errors
    ]

    study, needs = (
        book.result("figure6_statistics", f"reading_{name}")
        for name in ("verdicts", "needs_real_data")
    )
    found = standings(joined(book.result("choices", "verdicts"), study), needs)
    assert {number: str(one) for number, one in found.items()} == {
        int(number): standing
        for claims, standing in table("The paper's claim")
        for number in claims.split(":")[0].split(",")
    }
    assert book.result("choices", "together") in README
