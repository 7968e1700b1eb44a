#!/usr/bin/env python3
"""Measure how often deckfit's 95% intervals hold the truth on simulated records whose noise is not white.

Needs NumPy and SciPy.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from peers import Array
from scipy import signal, stats

ROOT = Path(__file__).resolve().parents[2]
FORMULA = """ $BARIEAU REPORT='HALF' $END
 $START A=4., K=.5, C=1. $END
 $PREDICT T=3. $END
$MODEL
      Y = C + A*EXP(-K*T)
      HALF = LN(2)/K
"""
SENSOR = " $EXP $END\n"
RATE = 0.6
FAST_RATE = 3.0
TIME_CONSTANT = (1 - np.log(1 - RATE / FAST_RATE)) / RATE

Case = dict[str, Any]
# Gives the times and the noise of one record.
Kind = Callable[[np.random.Generator], tuple[Array, Array]]


def filtered(rows: int, above: Any, below: Any, white: float = 0, kept: float = 1) -> Kind:
    """White noise through a filter, at unit variance, with some more white noise and perhaps some rows lost."""
    gain = np.linalg.norm(signal.lfilter(above, below, np.eye(1, 5000)[0]))

    def record(random: np.random.Generator) -> tuple[Array, Array]:
        noise = signal.lfilter(above, below, random.normal(size=rows + 2000))[2000:] / gain
        is_kept = random.random(rows) < kept
        return np.linspace(0, 10, rows)[is_kept], (noise + white * random.normal(size=rows))[is_kept]

    return record


def crowded(random: np.random.Generator) -> tuple[Array, Array]:
    """Steps that grow two hundredfold, with a correlation time of 0.05."""
    times = np.geomspace(0.05, 10.05, 400) - 0.05
    return times, np.linalg.cholesky(np.exp(-abs(times[:, None] - times) / 0.05)) @ random.normal(size=len(times))


KINDS: dict[str, Kind] = {
    "White": filtered(800, [1], [1]),
    "Lag-one correlation 0.4": filtered(800, [1], [1, -0.4]),
    "Lag-one correlation 0.9": filtered(800, [1], [1, -0.9]),
    "0.6, on 60 rows": filtered(60, [1], [1, -0.6]),
    "0.85, with half the rows lost": filtered(1600, [1], [1, -0.85], kept=0.5),
    "Mean of 12 samples": filtered(800, np.ones(12), [1]),
    "Fourth-order Butterworth filter": filtered(800, *signal.butter(4, 0.08)),
    "Growing steps": crowded,
    "White with a slow wander": filtered(800, [1], [1, -0.97], white=2),
    "A wander as long as the record": filtered(800, [1], [1, -0.998]),
}


def fitted(binary: Path, deck: str, records: Iterator[tuple[Array, Array]]) -> list[Case]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "in").mkdir()
        (folder / "deck").write_text(deck)
        for number, (times, readings) in enumerate(records):
            rows = "".join(f"{t:.7f} {y:.7f}\n" for t, y in zip(times.tolist(), readings.tolist(), strict=True))
            (folder / "in" / f"{number}.txt").write_text("T Y\n" + rows)
        command = [str(binary), "batch", "deck", "--data", "in", "--out", "out", "--json"]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        return [json.loads(path.read_text())["cases"][0] for path in (folder / "out" / "records").rglob("*.json")]


def coverage(cases: list[Case], pick: Callable[[Case], Case], truth: float, is_usual: bool = False) -> float:
    """By the larger error, as a report gives it. A fit that fails is a miss."""

    def holds(case: Case) -> bool:
        estimate = pick(case)
        error, freedom = estimate["std_error"], case["degrees_of_freedom"]
        if not is_usual and estimate.get("std_error_correlated", 0) > error:
            error, freedom = estimate["std_error_correlated"], case["correlated_noise"]["degrees_of_freedom"]
        return bool(abs(estimate["value"] - truth) <= stats.t.ppf(0.975, freedom) * error)

    return 100 * sum(case["status"] == "ok" and holds(case) for case in cases) / len(cases)


def row(binary: Path, kind: Kind, count: int, random: np.random.Generator) -> list[float]:
    def records(fast: float) -> Iterator[tuple[Array, Array]]:
        for _ in range(count):
            times, noise = kind(random)
            yield times, 1 + 4 * np.exp(-RATE * times) + fast * np.exp(-FAST_RATE * times) + 0.01 * noise

    cases = fitted(binary, FORMULA, records(0))
    noises = [case["correlated_noise"] for case in cases if "correlated_noise" in case]
    return [
        100 * len(noises) / count,
        100 * sum(noise["record_too_short"] for noise in noises) / count,
        coverage(cases, lambda case: case["parameters"][1], RATE, is_usual=True),
        coverage(cases, lambda case: case["parameters"][1], RATE),
        coverage(cases, lambda case: case["derived"][0], np.log(2) / RATE),
        coverage(cases, lambda case: case["predictions"][0], 1 + 4 * np.exp(-3 * RATE)),
        coverage(fitted(binary, SENSOR, records(2)), lambda case: case["time_constant"], TIME_CONSTANT),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/deckfit")
    parser.add_argument("--records", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    print("| Per cent | Warned | Too short | K, usual error | K | Derived | Prediction | EXP's time constant |")
    print("| --- " * 8 + "|")
    for name, kind in KINDS.items():
        figures = row(arguments.bin.resolve(), kind, arguments.records, random)
        print(f"| {name} | " + " | ".join(f"{figure:.1f}" for figure in figures) + " |", flush=True)


if __name__ == "__main__":
    main()
