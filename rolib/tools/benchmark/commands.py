"""Whole commands, timed from outside as a user would run them."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from rolib.errors import RolibError
from rolib.tools.benchmark.cores import Row


def run_command(*arguments: object) -> tuple[float, int]:
    """Run ``rolib``; return its seconds, and the most memory, in bytes, that one process held."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "rolib", *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.5)
                break
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(member.memory_info().rss for member in family))
        if status:
            output.seek(0)
            raise RolibError(f"rolib {arguments[0]} failed: {output.read().strip()}")
        return time.perf_counter() - start, peak


def study_rows(count: int) -> Iterator[Row]:
    """Simulated soundings through BP and SS, from files in to statistics out."""
    with tempfile.TemporaryDirectory() as scratch:
        files, seconds = Path(scratch, "ensemble"), {}
        for size, workers in ((count // 10, 2), (count, 2), (count, 1)):
            # An ensemble grows in place, so the smaller study has to come first.
            run_command("ensemble", "--count", size, "-o", files)
            with tempfile.TemporaryDirectory(dir=scratch) as profiles:
                methods = ("--method", "bp", "--method", "ss")
                steps = [
                    ("retrieve", files / "soundings", *methods, "-o", profiles),
                    ("compare", profiles, files / "references", "-o", Path(profiles, "statistics")),
                ]
                times, peaks = zip(
                    *(run_command(*step, "--workers", workers) for step in steps), strict=True
                )
            seconds[size, workers] = sum(times)
            name = f"{size} soundings, {workers} worker{'s' * (workers > 1)}"
            yield name, f"{sum(times):.0f} s", f"{max(peaks) / 2**20:.0f} MB in the largest process"
    yield (
        "  two workers against one",
        f"{seconds[count, 1] / seconds[count, 2]:.2f} times as fast",
        "",
    )
    yield (
        "  ten times the soundings",
        f"time × {seconds[count, 2] / seconds[count // 10, 2]:.1f}",
        "",
    )
