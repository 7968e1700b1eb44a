#!/usr/bin/env python3
"""Write gfortran's output beside each program in tests/fortran. Data cards follow a $DATA card."""

import subprocess
import tempfile
from pathlib import Path

FLAGS = ["-w", "-std=legacy", "-fdefault-real-8", "-fdefault-integer-8", "-fno-automatic"]


def main() -> None:
    for path in sorted((Path(__file__).resolve().parents[1] / "fortran").glob("*.f")):
        source, _, cards = path.read_text().partition("$DATA\n")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "job.f").write_text(source)
            subprocess.run(["gfortran", *FLAGS, "job.f", "-o", "job"], cwd=folder, check=True)
            run = subprocess.run(["./job"], cwd=folder, input=cards, capture_output=True, text=True, check=True)
        path.with_suffix(".out").write_text(run.stdout)


if __name__ == "__main__":
    main()
