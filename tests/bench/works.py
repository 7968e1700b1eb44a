"""The benchmarks: each makes its simulated data, and gives the commands that are timed."""

import csv
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import peers
from peers import Array

HERE = Path(__file__).resolve().parent
FORTRAN = ["gfortran", "-O2", "-std=legacy", "-fdefault-real-8", "-fdefault-integer-8", "-fno-automatic"]

# Two monomers pair, and the dimers enter a nucleus, two of them very fast. It is after the STAT5 model of Boehm and
# others, "Identification of isoform-specific dynamics in phosphorylation-dependent STAT5 dimerization", 2014.
DIMERS = [
    "K = 1.E-7*10**LBIND*EXP(-10**LFADE*T)",
    "D(A) = 1.E-5*NAB - K*A*B + 2*(10**LOUT*NAA - K*A*A)",
    "D(B) = 1.E-5*NAB - K*A*B + 2*(10**LOUT*NBB - K*B*B)",
    "D(AB) = K*A*B - 10**LIN*AB",
    "D(AA) = K*A*A - 1.E5*AA",
    "D(BB) = K*B*B - 1.E5*BB",
    "D(NAB) = 10**LIN*AB - 1.E-5*NAB",
    "D(NAA) = 1.E5*AA - 10**LOUT*NAA",
    "D(NBB) = 1.E5*BB - 10**LOUT*NBB",
]
NATIVE = ["-O3", "-march=native", "-I/usr/include/cminpack-1", "-o", "peer"]


@dataclass
class Work:
    """Commands run in the work's own folder. `agree` takes both sides' standard output."""

    ours: list[str]
    peer: list[list[str]]
    agree: Callable[[str, str], bool]
    prepare: list[list[str]] | None = None
    peer_input: str | None = None


def table(path: Path, names: list[str], *columns: Array) -> None:
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=",".join(names), comments="")


def noise(size: int | tuple[int, int], seed: int = 1) -> Array:
    return np.random.default_rng(seed).normal(size=size)


def fit(folder: Path, peer: str, group: str, start: dict[str, float], model: list[str]) -> Work:
    guesses = ",\n  ".join(f"{name}={value!r}" for name, value in start.items())
    (folder / "deck").write_text(f" ${group} $END\n $START {guesses} $END\n$MODEL\n" + "\n".join(model) + "\n")

    def agree(_: str, theirs: str) -> bool:
        ours = json.loads((folder / "out.json").read_text())["cases"][0]["parameters"]
        return all(
            abs(p["value"] - x) < 0.05 * p["std_error"] for p, x in zip(ours, json.loads(theirs)[0], strict=True)
        )

    command = [sys.executable, str(HERE / "peers.py"), peer, "data.csv", json.dumps(list(start.values()))]
    return Work(["run", "deck", "--data", "data.csv", "--json", "out.json"], [command], agree)


def numbered(letter: str, values: list[float]) -> dict[str, float]:
    return {f"{letter}{k + 1}": value for k, value in enumerate(values)}


def small(folder: Path) -> Work:
    x = np.linspace(-3, 2.2, 37)
    table(folder / "data.csv", ["X", "Y"], x, peers.rational(x, 1290, 1490, 580, 75, 0.97, 0.4, 0.05) + 10 * noise(37))
    model = "Y = (B1 + B2*X + B3*X**2 + B4*X**3)/(1 + B5*X + B6*X**2 + B7*X**3)"
    return fit(folder, "rational", "BARIEAU", numbered("B", [1300, 1500, 500, 75, 1, 0.4, 0.05]), [model])


def rows(folder: Path, size: int = 1_000_000) -> Work:
    x = np.linspace(1, 250, size)
    table(folder / "data.csv", ["X", "Y"], x, peers.peaks(x, 99, 0.0105, 100, 67, 23, 72, 179, 18) + 2.5 * noise(size))
    model = "Y = B1*EXP(-B2*X) + B3*EXP(-((X - B4)/B5)**2) + B6*EXP(-((X - B7)/B8)**2)"
    return fit(folder, "peaks", "BARIEAU", numbered("B", [97, 0.009, 100, 65, 20, 70, 178, 16.5]), [model])


def records(folder: Path, size: int = 2000) -> Work:
    (folder / "deck").write_text(" $EXP TERMS=2 $END\n")
    (folder / "records").mkdir()
    t = np.linspace(0, 8.184, 1024)
    for k in range(size):
        signal = peers.decay(t, 200, 2500, 1300, -0.55 - 0.1 * k / size, -2.5) + 3 * noise(1024, k)
        table(folder / f"records/{k:05}.csv", ["T", "Y"], t, signal)

    def agree(_: str, theirs: str) -> bool:
        with open(folder / "out/summary.csv") as file:
            pairs = zip(csv.DictReader(file), json.loads(theirs), strict=True)
            return all(abs(float(row["LAMBDA1"]) - x[3]) < 0.05 * float(row["LAMBDA1_std_error"]) for row, x in pairs)

    command = [sys.executable, str(HERE / "peers.py"), "decay", "records", "[200, 2500, 1300, -0.6, -2.5]"]
    return Work(["batch", "deck", "--data", "records", "--out", "out"], [command], agree)


def rates(folder: Path) -> Work:
    t, first = np.linspace(0, 10, 21), [20000.0, 17000, 10000, 15000, 12000, 9000, 7000, 3000]
    truth = np.array([0.7, 0.8, 0.47, 0.47, 0.48, 0.64, 0.54, 0.27, 0.1, 0.25, 0.12, 0.05, 0.05, 0.32, 0.44, *first])
    counts = peers.stages(t, truth, 1e-12) + 300 * noise((21, 8))
    table(folder / "data.csv", ["T"] + [f"Y{k}" for k in range(1, 9)], t, counts)
    inflow = [f"G{k}*Y{k}" if k else "" for k in range(8)]
    model = [f"D(Y{k}) = {inflow[k - 1]} - (M{k}{f' + G{k}' * (k < 8)})*Y{k}" for k in range(1, 9)]
    start = numbered("G", [0.1] * 7) | numbered("M", [0.1] * 8) | numbered("Y", first)
    return fit(folder, "stages", "CHLOE", start, model)


def against_minpack(work: Work, model: str, files: list[str]) -> Work:
    build = ["c++", "-std=c++17", "-fopenmp", *NATIVE, str(HERE / "compiled/minpack.cc"), "-lcminpack"]
    return replace(work, peer=[["./peer", model, *files]], prepare=[build])


def compiled_rows(folder: Path) -> Work:
    return against_minpack(rows(folder), "peaks", ["data.csv"])


def compiled_records(folder: Path) -> Work:
    work = records(folder)
    return against_minpack(work, "decay", [f"records/{file.name}" for file in sorted(folder.glob("records/*"))])


def stiff(folder: Path, size: int = 16) -> Work:
    from scipy.integrate import solve_ivp

    def slopes(time: float, y: Array) -> Array:
        formed = 1.6e-3 * np.exp(-0.027 * time) * y[[0, 0, 1]] * y[[1, 0, 1]]
        entering = np.array([0.016, 1e5, 1e5]) * y[2:5]
        leaving = np.array([1e-5, 0.006, 0.006]) * y[5:]
        freed = leaving - formed
        return np.concatenate([freed[0] + 2 * freed[1:], formed - entering, entering - leaving])

    t = 240 * np.linspace(0, 1, size) ** 2
    states = solve_ivp(slopes, (0, 240), [140, 60, 0, 0, 0, 0, 0, 0], "Radau", t, rtol=1e-8).y[[0, 2, 5]]
    table(folder / "data.csv", ["T", "A", "AB", "NAB"], t, states.T + noise((size, 3)))
    known = " $CONST A=140., B=60., AB=0., AA=0., BB=0., NAB=0., NAA=0., NBB=0. $END"
    work = fit(folder, "", "CHLOE", {"LFADE": -1.4, "LOUT": -2.0, "LIN": -2.0, "LBIND": 4.0}, [*DIMERS, known])
    build = ["cc", *NATIVE, str(HERE / "compiled/cvodes.c"), "-lcminpack", "-lsundials_cvodes", "-lm"]
    return replace(work, peer=[["./peer", "data.csv"]], prepare=[build])


def long_job(folder: Path, size: int = 30) -> Work:
    (folder / "long.f").write_text((HERE / "compiled/long.f").read_text().replace("NPASS = 30", f"NPASS = {size}"))
    build = [*FORTRAN, "long.f", "-o", "peer"]
    return Work(["run", "long.f"], [["./peer"]], lambda a, b: same_numbers(a, b, 3), [build])


def same_numbers(ours: str, theirs: str, last: int) -> bool:
    pairs = zip(ours.split()[-last:], theirs.split()[-last:], strict=True)
    return all(abs(float(a) - float(b)) <= 2e-3 * abs(float(b)) for a, b in pairs)


def matexp(folder: Path, reference: Path) -> Work:
    """Heat conduction along a rod of 59 cells, heated at one end."""
    cells = [(i, j, -2.0 if i == j else 1.0) for i in range(1, 60) for j in range(1, 60) if abs(i - j) < 2]
    cards = [f"59    1   {'1.E-8':>10}{0.0:10}{0.01:10}{1600.0:10}{100.0:10} 3 4 1 401 0 0   1.0"]
    cards += ["".join(f"{i:3}{j:3}{a:12.1f}" for i, j, a in cells[k : k + 4]) for k in range(0, len(cells), 4)]
    (folder / "deck").write_text("\n".join([*cards, "", " 1  1         1.0", "", ""]))
    (folder / "distrb.f").write_text("      SUBROUTINE DISTRB\n      END\n")
    build = [*FORTRAN, str(reference / "matexp.f90"), "distrb.f", "-o", "peer"]
    return Work(["run", "deck"], [["./peer"]], lambda a, b: same_numbers(a, b, 59), [build], "deck")


def job(folder: Path, reference: Path, size: int = 2000) -> Work:
    """The example job, on so many timings."""
    from scipy.integrate import solve_ivp

    def slopes(z: float, y: Array) -> list[float]:
        return [1 / y[1], -0.003 * (0.27 + 2.4 * (0.011 + 0.009 * np.cos(0.5 + 0.13 * z))) * y[1]]

    z = np.linspace(5, 95, size)
    times = solve_ivp(slopes, (5, 95), [0.004, 820], t_eval=z, rtol=1e-12, atol=1e-14).y[0] + 1e-7 * noise(size)
    cards = (HERE.parents[1] / "decks/drag-job.deck").read_text().split("$DATA")[0].split("\n")
    cards = [card.replace("30)", f"{size})") if "DIMENSION" in card else card for card in cards if card[:1] != "$"]
    source = "\n".join(cards).replace("I3/", "I5/")
    data = f"{size:5}\n" + "".join(f"{a:12.6f}{b:12.9f}\n" for a, b in zip(z, times, strict=True))
    for name, text in [("job.f", source), ("cards", data), ("deck", f"{source}$DATA\n{data}")]:
        (folder / name).write_text(text)
    build = [*FORTRAN, str(reference / "chloe.f90"), "job.f", "-o", "peer"]
    return Work(["run", "deck"], [build, ["./peer"]], lambda a, b: same_numbers(a, b, 4), None, "cards")


def time_points(folder: Path, size: int) -> list[str]:
    t = np.linspace(0, 100, size)
    table(folder / "data.csv", ["T", "A", "B"], t, np.cos(t) + 0.1 * noise(size), -np.sin(t) + 0.1 * noise(size, 2))
    (folder / "deck").write_text(
        " $SIZE MD1=3, MD3=2, MD4=2, N=1 $END\n"
        " $ATAD XA=1.01, 0., 1., GW=2*.1, BURN=100., DELPRT=10., ERRMOD=2, PSI=1, RAB=0., .01, 0. $END\n"
        "$MODEL\n D(X(1)) = X(2)\n D(X(2)) = -X(3)*X(1)\n Y(1) = X(1)\n Y(2) = X(2)\n"
    )
    return ["run", "deck", "--data", "data.csv", "--method", "modern"]


def diff_lines(folder: Path, size: int) -> list[str]:
    """A listing against a copy that has lost its spacing, with one mark in a hundred misread."""
    lines = ["".join(f"{x:12.4E}" for x in row) for row in noise((size, 8))]
    (folder / "listing").write_text("\n".join(lines))
    misread = {"0": "O", "1": "l", "5": "S", "E": "F", ".": ","}
    copy = list("\n".join(" ".join(line.split()) for line in lines))
    for k in np.random.default_rng(1).integers(len(copy), size=len(copy) // 100):
        copy[k] = misread.get(copy[k], copy[k])
    (folder / "scan").write_text("".join(copy))
    return ["diff", "listing", "scan"]
