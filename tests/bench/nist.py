#!/usr/bin/env python3
"""Count the correct digits of deckfit and of SciPy on NIST's reference problems for nonlinear regression.

Both run with their default settings from both of NIST's starts. Needs NumPy and SciPy.
"""

import argparse
import json
import re
import subprocess
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from peers import Array
from scipy.optimize import curve_fit

ROOT = Path(__file__).resolve().parents[2]
CERTIFIED_DIGITS = 11


@dataclass
class Problem:
    formula: str
    columns: dict[str, Array]
    starts: Array
    certified: Array


def read(path: Path) -> Problem:
    text = path.read_text()
    response, formula = re.findall(r"^ *(y|log\[y\]) *=(.*?)\+ +e *$", text, re.MULTILINE | re.DOTALL)[0]
    formula = " ".join(formula.replace("[", "(").replace("]", ")").split()).replace("pi", repr(np.pi))
    values = np.array([line.split() for line in re.findall(r"^ *b\d += +(.*)", text, re.MULTILINE)], float).T
    names, *rows = text.split("Data:")[-1].strip().splitlines()
    columns = dict(zip(names.split(), np.loadtxt(rows).T, strict=True))
    if response != "y":
        columns["y"] = np.log(columns["y"])
    return Problem(formula, columns, values[:2], values[2])


def run(binary: Path, method: str, problem: Problem, start: Iterable[float | str]) -> dict[str, Any]:
    """The case's JSON. An empty text in the start is a guess left out."""
    cards = [" $BARIEAU $END", " $START", *(f" B{k + 1}={value}," for k, value in enumerate(start)), " $END"]
    cards += ["$MODEL", "y = " + problem.formula.replace("arctan", "atan"), "$TABLE", " ".join(problem.columns)]
    cards += [" ".join(map(str, row)) for row in zip(*problem.columns.values(), strict=True)]
    command = [str(binary), "run", "-", "--method", method, "--json", "-"]
    output = subprocess.run(command, input="\n".join(cards), capture_output=True, text=True, check=False).stdout
    return dict(json.loads(output)["cases"][0])


def deckfit(binary: Path, method: str, problem: Problem, start: Array) -> list[float] | None:
    case = run(binary, method, problem, start)
    return [parameter["value"] for parameter in case["parameters"]] if case["status"] == "ok" else None


def calculated(problem: Problem, unknowns: Iterable[float]) -> Array:
    names = {name: getattr(np, name) for name in ["exp", "sin", "cos", "arctan"]} | problem.columns
    return eval(problem.formula, {"__builtins__": {}}, names | {f"b{k + 1}": b for k, b in enumerate(unknowns)})


def scipy(problem: Problem, start: Array) -> list[float] | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(
                curve_fit(lambda _, *unknowns: calculated(problem, unknowns), None, problem.columns["y"], start)[0]
            )
    except RuntimeError:
        return None


def digits(estimates: list[float] | None, problem: Problem) -> float:
    """Of the worst estimate; none if the fit was reported as failed."""
    error = 1.0 if estimates is None else np.max(np.abs(np.array(estimates) / problem.certified - 1))
    return float(-np.log10(np.clip(error, 10.0**-CERTIFIED_DIGITS, 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NIST's .dat files")
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/deckfit")
    arguments = parser.parse_args()
    runs = [
        (problem, start) for problem in map(read, sorted(arguments.folder.glob("*.dat"))) for start in problem.starts
    ]
    sides = {
        "deckfit, modern": [deckfit(arguments.bin, "modern", *run) for run in runs],
        "deckfit, published": [deckfit(arguments.bin, "published", *run) for run in runs],
        "SciPy's `curve_fit`": [scipy(*run) for run in runs],
    }
    print(f"| Of {len(runs)} starts | 4 digits | 10 digits | Mean digits | Fewest | Under 4, yet called a success |")
    print("| --- " * 6 + "|")
    for name, results in sides.items():
        found = np.array([digits(result, run[0]) for result, run in zip(results, runs, strict=True)])
        wrong = sum(result is not None and score < 4 for result, score in zip(results, found, strict=True))
        print(
            f"| {name} | {sum(found >= 4)} | {sum(found >= 10)} | {found.mean():.1f} | {abs(found.min()):.1f} | {wrong} |"
        )


if __name__ == "__main__":
    main()
