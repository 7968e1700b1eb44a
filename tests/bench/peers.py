#!/usr/bin/env python3
"""What a SciPy user would write for each benchmark. Prints the estimates as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import curve_fit, least_squares

Array = NDArray[np.float64]


def rational(x: Array, *b: float) -> Array:
    return (b[0] + b[1] * x + b[2] * x**2 + b[3] * x**3) / (1 + b[4] * x + b[5] * x**2 + b[6] * x**3)


def peaks(x: Array, *b: float) -> Array:
    return (
        b[0] * np.exp(-b[1] * x)
        + b[2] * np.exp(-(((x - b[3]) / b[4]) ** 2))
        + b[5] * np.exp(-(((x - b[6]) / b[7]) ** 2))
    )


def decay(t: Array, *b: float) -> Array:
    return b[0] + b[1] * np.exp(b[3] * t) + b[2] * np.exp(b[4] * t)


def stages(times: Array, unknowns: Array, tolerance: float = 1e-8) -> Array:
    """Eight stages of a population: seven rates of growth, eight of death, and eight initial numbers."""
    from scipy.integrate import solve_ivp

    growth, death = unknowns[:7], unknowns[7:15]
    matrix = np.diag(-death - np.append(growth, 0)) + np.diag(growth, -1)
    span = (times[0], times[-1])
    return solve_ivp(lambda _, y: matrix @ y, span, unknowns[15:], t_eval=times, rtol=tolerance, atol=tolerance).y.T


def main() -> None:
    work, path, start = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    estimates = []
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        table = np.loadtxt(file, delimiter=",", skiprows=1)
        if work == "stages":
            fit = least_squares(lambda b, t=table: (stages(t[:, 0], b) - t[:, 1:]).ravel(), start, x_scale="jac")
            estimates.append(list(fit.x))
        else:
            model = {"rational": rational, "peaks": peaks, "decay": decay}[work]
            estimates.append(list(curve_fit(model, table[:, 0], table[:, 1], start)[0]))
    json.dump(estimates, sys.stdout)


if __name__ == "__main__":
    main()
