"""Prints what gfortran writes and reads under generated formats: the table in format.tsv.

usage: python3 tests/oracles/format_table.py [ROWS] > tests/oracles/format.tsv

A row is: W or R, the format, the item types (I or R), the values or the card, and the result.
Records are joined by a tilde. Needs gfortran.
"""

import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

RANDOM = random.Random(1966)


def real_field() -> str:
    letter, digits = RANDOM.choice("FFEEDG"), RANDOM.randint(0, 9)
    scale = RANDOM.choice([0, 0, 0, 1, 1, 2, -1, 3])
    if letter != "F":
        digits = max(digits, 1, 1 - scale, scale - 1)
    return f"{scale}P{letter}{digits + RANDOM.randint(1, 10)}.{digits}"


def real_value() -> float:
    special = [0.0, 0.5, 2.5, 0.125, 9.9996, 0.099996, 999.51, 1e100, 1e-101, 1e-3]
    ordinary = RANDOM.random() * 10.0 ** RANDOM.randint(-6, 8)
    return RANDOM.choice([1, -1]) * (RANDOM.choice(special) if RANDOM.random() < 0.3 else ordinary)


def layout(depth: int = 0) -> str:
    """Integer fields among groups, text and movement."""
    edits = [f"{RANDOM.choice(['', '2'])}I{RANDOM.randint(1, 5)}"]
    for _ in range(RANDOM.randint(0, 3)):
        choices = ["/", "2X", "3HA B", "'IT''S'", f"T{RANDOM.randint(1, 12)}", "I4.3", ":"]
        nested = depth < 2 and RANDOM.random() < 0.3
        edits.append(f"{RANDOM.randint(1, 3)}{layout(depth + 1)}" if nested else RANDOM.choice(choices))
    RANDOM.shuffle(edits)
    text = f"({','.join(edits)})"
    # gfortran 12 misplaces a T that has another T or an X beside it with nothing written between them.
    return layout(depth) if re.search(r"T\d", text) and len(re.findall(r"T\d|X", text)) > 1 else text


def punched(width: int, real: bool) -> str:
    digits = "".join(RANDOM.choices("0123456789 ", k=RANDOM.randint(0, 4)))
    text = RANDOM.choice(["", "-", "+"]) + RANDOM.choice("123456789") + digits
    if real:
        text += RANDOM.choice(["", ".", ".25", ".0 5"])
    exponent = RANDOM.choice(["", "", "E3", "D-2", "+1", "-03", "E 02", "E+1"]) if real else ""
    return (text + exponent + " " * RANDOM.randint(0, 1 if exponent else 3)).rjust(width)


def case() -> tuple[list[str], str]:
    """A row's first four cells, and the statements that print its result."""
    choice = RANDOM.random()
    if choice < 0.7:
        real = choice < 0.5
        form = f"({real_field()})" if real else layout()
        count = RANDOM.randint(0, 7)
        values = [f"{real_value():.17e}"] if real else [str(RANDOM.randint(-20, 300)) for _ in range(count)]
        row = ["W", form, "R" if real else "I", " ".join(values)]
        return row, f'write(6,"{form}") {",".join(values)}'
    real = choice < 0.93
    form = f"({RANDOM.randint(-1, 2)}P{RANDOM.choice('FEDG')}16.{RANDOM.randint(0, 5)})" if real else "(I16)"
    card, item, shown = punched(16, real), "x" if real else "i", "ES25.17E3" if real else "I0"
    statements = f'card="{card}"\nread(card,"(BZ,{form[1:]}") {item}\nwrite(6,"({shown})") {item}'
    return ["R", form, "R" if real else "I", card], statements


def main() -> None:
    cases = [case() for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 600)]
    body = "".join(f"{statements}\nwrite(6,'(A)') '@'\n" for _, statements in cases)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.f90").write_text(f"character(80) card\n{body}end\n")
        flags = ["-w", "-std=legacy", "-fdefault-real-8", "-fdefault-integer-8", "-ffree-line-length-none"]
        subprocess.run(["gfortran", *flags, "t.f90"], cwd=folder, check=True)
        output = subprocess.run(["./a.out"], cwd=folder, check=True, capture_output=True, text=True).stdout
    for (row, _), result in zip(cases, output.split("\n@\n")):
        print("\t".join([*row, "~".join(line.rstrip() for line in result.split("\n")) + "|"]))


if __name__ == "__main__":
    main()
