#!/usr/bin/env python3
"""Time deckfit beside its peers, and at two sizes. Needs NumPy and SciPy.

The compiled peers need gfortran, a C++ compiler, and Debian's libcminpack-dev and libsundials-dev.
Whole processes are timed in turn, and the median of the runs is taken. The answers must agree.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import works

ROOT = Path(__file__).resolve().parents[2]


def timed(commands: list[list[str]], folder: Path, stdin: str | None = None) -> tuple[float, str]:
    """The seconds that the commands take one after another, and the last one's output."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    with open(folder / stdin if stdin else os.devnull) as source, open(folder / "stdout", "w+") as sink:
        start = time.perf_counter()
        for command in commands:
            subprocess.run(command, cwd=folder, stdin=source, stdout=sink, stderr=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - start
        sink.seek(0)
        return seconds, sink.read()


def megabytes(command: list[str], folder: Path) -> float:
    """Peak memory, from a small parent so that this process's own does not count."""
    probe = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], capture_output=True); "
    probe += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    return int(timed([[sys.executable, "-S", "-c", probe, *command]], folder)[1]) * 1024 / 1e6


def race(binary: str, work: works.Work, folder: Path, runs: int) -> str:
    timed(work.prepare or [], folder)
    ours, theirs = [], []
    for _ in range(runs):
        theirs.append(timed(work.peer, folder, work.peer_input))
        ours.append(timed([[binary, *work.ours]], folder))
    if not work.agree(ours[-1][1], theirs[-1][1]):
        sys.exit(f"the answers of {work.ours} and its peer differ")
    own, peer = (statistics.median(seconds for seconds, _ in side) for side in (ours, theirs))
    return f"{own:.3g} s | {peer:.3g} s | {peer / own:.3g}x | {megabytes([binary, *work.ours], folder):.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, help="by default the release build, which is made first")
    parser.add_argument("--reference", type=Path, help="a folder with matexp.f90 and chloe.f90")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave the data")
    parser.add_argument("only", nargs="*", help="words that the rows to be run must have")
    arguments = parser.parse_args()
    if not arguments.bin:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    binary = str((arguments.bin or ROOT / "target/release/deckfit").resolve())
    races: dict[str, Callable[[Path], works.Work]] = {
        "One fit of 37 points": works.small,
        "1,000,000 CSV rows": works.rows,
        "2,000 EXP records": works.records,
        "8 rate equations": works.rates,
    }
    if shutil.which("gfortran") and Path("/usr/include/cminpack-1").is_dir() and Path("/usr/include/cvodes").is_dir():
        races["The rows, against MINPACK"] = works.compiled_rows
        races["The records, against MINPACK"] = works.compiled_records
        races["A stiff fit of 8 states"] = works.stiff
        races["A long FORTRAN job"] = works.long_job
    else:
        print("The compiled peers are left out: they need gfortran, libcminpack-dev and libsundials-dev.\n")
    if arguments.reference and shutil.which("gfortran"):
        races["MATEXP, 160,000 steps"] = lambda folder: works.matexp(folder, arguments.reference.resolve())
        races["A CHLOE job of 2,000 points"] = lambda folder: works.job(folder, arguments.reference.resolve())
    else:
        print("MATEXP and the CHLOE job are left out: they need gfortran and --reference.\n")
    growths: dict[str, tuple[int, Callable[[Path, int], list[str]]]] = {
        "CSV rows": (100_000, lambda folder, size: works.rows(folder, size).ours),
        "Batch records": (500, lambda folder, size: works.records(folder, size).ours),
        "Stiff times": (16, lambda folder, size: works.stiff(folder, size).ours),
        "FORTRAN passes": (10, lambda folder, size: works.long_job(folder, size).ours),
        "CHLOE job points": (2000, lambda folder, size: works.job(folder, Path(), size).ours),
        "MAFIA time points": (10_000, works.time_points),
        "Diff lines": (10_000, works.diff_lines),
    }

    def is_wanted(name: str) -> bool:
        return not arguments.only or any(word in name for word in arguments.only)

    with tempfile.TemporaryDirectory() as scratch:

        def new_folder(name: str) -> Path:
            folder = (arguments.keep or Path(scratch)) / name.replace(" ", "-")
            folder.mkdir(parents=True)
            return folder

        print("| Work | deckfit | Peer | Ratio | deckfit's memory |\n" + "| --- " * 5 + "|")
        for name in filter(is_wanted, races):
            folder = new_folder(name)
            print(f"| {name} | {race(binary, races[name](folder), folder, arguments.runs)} |", flush=True)
        print("\n| Size | Time | At ten times the size | Ratio | Memory at each |\n" + "| --- " * 5 + "|")
        for name in filter(is_wanted, growths):
            size, make = growths[name]
            folders = [new_folder(f"{name} {factor}") for factor in (1, 10)]
            jobs = [
                ([[binary, *make(folder, size * factor)]], folder)
                for folder, factor in zip(folders, (1, 10), strict=True)
            ]
            times = [[timed(*job)[0] for job in jobs] for _ in range(arguments.runs)]
            short, long = (statistics.median(column) for column in zip(*times, strict=True))
            memory = " and ".join(f"{megabytes(commands[0], folder):.0f}" for commands, folder in jobs)
            print(f"| {name}, {size:,} | {short:.3g} s | {long:.3g} s | {long / short:.1f} | {memory} MB |", flush=True)


if __name__ == "__main__":
    main()
