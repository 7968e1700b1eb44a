#!/usr/bin/env python3
"""Measure the coverage of deckfit's 95% intervals on simulated readings, and the cost of its larger fits.

Needs NumPy and SciPy, and lmfit for the profile's peer.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from peers import Array
from scipy import stats

ROOT = Path(__file__).resolve().parents[2]

LMFIT = """
import sys, lmfit, numpy as np
x, y = np.loadtxt(sys.argv[1], skiprows=1).T
start = lmfit.create_params(a=3, k=1.5, b=2, m=0.2, c=1)
fitter = lmfit.Minimizer(lambda p: p["a"] * np.exp(-p["k"] * x) + p["b"] * np.exp(-p["m"] * x) + p["c"] - y, start)
print(lmfit.conf_interval(fitter, fitter.leastsq(), sigmas=[0.95])["k"][0][1])
"""
ODR = """
import sys, numpy as np
from scipy import odr
x, y = np.loadtxt(sys.argv[1], skiprows=1).T
model = odr.Model(lambda p, x: p[0] * np.exp(-p[1] * x) + p[2])
print(odr.ODR(odr.RealData(x, y, 0.02, 0.05), model, [4, 0.4, 1]).run().beta[1])
"""


def table(names: str, *columns: Array) -> str:
    return names + "\n" + "".join(" ".join(f"{cell:.9g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


def cases(binary: Path, deck: str) -> list[dict[str, Any]]:
    command = [str(binary), "run", "-", "--json", "-"]
    output = subprocess.run(command, input=deck, capture_output=True, text=True, check=False).stdout
    return list(json.loads(output)["cases"])


def holds(ends: list[float | None], truth: float) -> bool:
    """An end that does not exist lies at infinity."""
    return (ends[0] is None or ends[0] <= truth) and (ends[1] is None or truth <= ends[1])


def coverage(binary: Path, x: Array, noise: float, trials: int) -> dict[str, float]:
    """For HALF of a saturation curve whose TOP is 10 and whose HALF is 3, for their ratio, and for the x of y = 3."""
    head = " $START TOP=10., HALF=3. $END\n $PREDICT Y=3. $END\n$MODEL\n Y = TOP*X/(HALF + X)\n SLOPE = TOP/HALF\n"
    factor = stats.t.ppf(0.975, len(x) - 2)
    random = np.random.default_rng(1)
    hits = []
    for _ in range(trials):
        readings = table("X Y", x, 10 * x / (3 + x) + random.normal(0, noise, len(x)))
        deck = f" $BARIEAU REPORT='SLOPE', INTERVALS='PROFILE' $END\n{head}$TABLE\n{readings}"
        profiled, resampled = cases(binary, deck + " $BARIEAU INTERVALS='BOOTSTRAP' $END\n")
        if profiled["status"] != "ok":
            continue

        def covers(estimate: dict[str, Any], truth: float, error: str = "std_error") -> bool:
            return estimate[error] is not None and bool(abs(estimate["value"] - truth) <= factor * estimate[error])

        half = profiled["parameters"][1]
        hits.append(
            {
                "Exact": covers(half, 3),
                "Linearised": covers(half, 3, "std_error_linearised"),
                "Profile": holds(half["interval"], 3),
                "Bootstrap": holds(resampled["parameters"][1]["interval"], 3),
                "Derived": covers(profiled["derived"][0], 10 / 3),
                "Inverse": covers(profiled["predictions"][0], 9 / 7),
            }
        )
    return {name: 100 * statistics.mean(hit[name] for hit in hits) for name in hits[0]} | {"Fits": len(hits)}


def timed(command: list[str]) -> tuple[float, str]:
    """The median time of a whole process, and its output."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        times.append(time.perf_counter() - began)
    return statistics.median(times), output


def cost(binary: Path, folder: Path) -> None:
    random = np.random.default_rng(2)
    data = folder / "readings.txt"

    def row(work: str, deck: str, readings: str, peer: str | None) -> None:
        data.write_text(readings)
        (folder / "fit.deck").write_text(deck)
        own, output = timed([str(binary), "run", str(folder / "fit.deck"), "--data", str(data), "--json", "-"])
        if peer is None:
            print(f"| {work} | {own:.3f} s | | |")
            return
        other, answer = timed([sys.executable, "-W", "ignore", "-c", peer, str(data)])
        rate = next(p for p in json.loads(output)["cases"][0]["parameters"] if p["name"] == "K")
        if abs((rate["interval"][0] if peer == LMFIT else rate["value"]) - float(answer)) > 0.05 * rate["std_error"]:
            sys.exit(f"{work}: the answers differ: {rate} and {answer}")
        print(f"| {work} | {own:.3f} s | {other:.2f} s | {other / own:.1f} |")

    print("| Work | deckfit | Peer | Ratio |\n" + "| --- " * 4 + "|")
    for count in [1000, 10000]:
        run = np.repeat(np.arange(count), 20)
        x = np.tile(np.linspace(0, 8, 20), count)
        own = random.uniform(2, 8, (2, count))
        y = own[0][run] * np.exp(-0.6 * x**0.9) + own[1][run] + random.normal(0, 0.05, len(x))
        deck = " $BARIEAU BY='RUN', EACH='A','C' $END\n $START A=4., C=4., K=1., P=1. $END\n"
        row(
            f"{count:,} experiments",
            deck + "$MODEL\n Y = A*EXP(-K*X**P) + C\n",
            table("X Y RUN", x, y, run.astype(np.float64)),
            None,
        )
    for count in [100_000, 1_000_000]:
        x = random.uniform(0, 8, count)
        y = 5 * np.exp(-0.5 * x) + 1 + random.normal(0, 0.05, count)
        deck = (
            " $BARIEAU $END\n $START A=4., K=.4, C=1. $END\n $SIGMA X=.02, Y=.05 $END\n$MODEL\n Y = A*EXP(-K*X) + C\n"
        )
        readings = table("X Y", x + random.normal(0, 0.02, count), y)
        row(f"Errors in x, {count:,} readings", deck, readings, ODR if count == 100_000 else None)
    x = np.linspace(0, 15, 200)
    y = 3 * np.exp(-1.5 * x) + 2 * np.exp(-0.2 * x) + 1 + random.normal(0, 0.03, len(x))
    deck = " $BARIEAU INTERVALS='PROFILE' $END\n $START A=3., K=1.5, B=2., M=.2, C=1. $END\n"
    row("Profiles of 5 unknowns", deck + "$MODEL\n Y = A*EXP(-K*X) + B*EXP(-M*X) + C\n", table("X Y", x, y), LMFIT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["coverage", "cost"])
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/deckfit")
    parser.add_argument("--trials", type=int, default=1000)
    arguments = parser.parse_args()
    if arguments.what == "cost":
        with tempfile.TemporaryDirectory() as folder:
            cost(arguments.bin, Path(folder))
        return
    for name, x, noise in [("Mild", np.linspace(0.5, 20, 30), 0.2), ("Strong", np.linspace(0.25, 2, 8), 0.35)]:
        print(
            name, {key: round(value, 1) for key, value in coverage(arguments.bin, x, noise, arguments.trials).items()}
        )


if __name__ == "__main__":
    main()
