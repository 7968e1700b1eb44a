#!/usr/bin/env python3
"""Fit NIST's reference problems from careless starts and from none, beside SciPy. Needs NumPy and SciPy.

The starts are all ones, and five draws of each certified value times a log-uniform factor from 1/10 to 10.
A fit is right if its sum of squares, calculated here, is the certified one: terms may come in any order.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import nist
import numpy as np
from nist import Problem

OUTCOMES = ["Right", "Failed", "Wrong, with a warning", "Wrong, in silence"]


def outcome(problem: Problem, estimates: Iterable[float] | None, is_warned: bool) -> str:
    if estimates is None:
        return OUTCOMES[1]
    readings = problem.columns["y"]
    with np.errstate(all="ignore"):
        found, least = (np.linalg.norm(readings - nist.calculated(problem, x)) for x in [estimates, problem.certified])
    if found <= least * (1 + 1e-6) + 1e-10 * np.linalg.norm(readings):
        return OUTCOMES[0]
    return OUTCOMES[2 if is_warned else 3]


def deckfit(binary: Path, problem: Problem, start: Iterable[float | str]) -> str:
    case = nist.run(binary, "modern", problem, start)
    estimates = [parameter["value"] for parameter in case["parameters"]] if case["status"] == "ok" else None
    return outcome(problem, estimates, bool(case["warnings"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NIST's .dat files")
    parser.add_argument("--bin", type=Path, default=nist.ROOT / "target/release/deckfit")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    arguments = parser.parse_args()
    problems = {path.stem: nist.read(path) for path in sorted(arguments.folder.glob("*.dat"))}
    rows: dict[str, Counter[str]] = {}

    def count(row: str, name: str, result: str) -> None:
        rows.setdefault(row, Counter())[result] += 1
        if result != OUTCOMES[0] and row.startswith("deckfit"):
            print(f"{row}: {name}: {result}")

    began = time.monotonic()
    for name, problem in problems.items():
        size = len(problem.certified)
        count("deckfit, no guesses", name, deckfit(arguments.bin, problem, [""] * size))
        for seed in arguments.seeds:
            factors = 10 ** np.random.default_rng([seed, *name.encode()]).uniform(-1, 1, (5, size))
            for start in [np.ones(size), *(problem.certified * factors)]:
                count(f"deckfit, seed {seed}", f"{name} from {start}", deckfit(arguments.bin, problem, start))
                count(f"SciPy, seed {seed}", name, outcome(problem, nist.scipy(problem, start), False))
    print(f"{time.monotonic() - began:.0f} s in all\n")
    print("| | " + " | ".join(OUTCOMES) + " |\n" + "| --- " * 5 + "|")
    for row, counts in sorted(rows.items()):
        print(f"| {row} | " + " | ".join(str(counts[result]) for result in OUTCOMES) + " |")


if __name__ == "__main__":
    main()
