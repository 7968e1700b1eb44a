#!/usr/bin/env python3
"""Measure `deckfit diff` on simulated scans.

Listings of the example decks are set in several typefaces, degraded, and read by Tesseract. Each scan is
compared with its listing, to count false alarms, and with copies of the listing in which some numbers
have been changed, to count the changes found. Needs Pillow, NumPy, tesseract-ocr, and Debian's
fonts-dejavu, fonts-liberation and fonts-freefont-ttf.
"""

import argparse
import json
import os
import random
import re
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

ROOT = Path(__file__).resolve().parents[2]
FONTS = ["LiberationMono-Regular.ttf", "DejaVuSansMono.ttf", "FreeMonoBold.ttf"]
DECKS = ["stair-step", "sensitivity", "tanks", "burn", "cooling", "sensor"]
PAGE = 55
REAL = re.compile(r"(?<![\w.])\d+\.\d{2,}(?=E[-+]\d\d|\s|$)")


@dataclass(frozen=True)
class Quality:
    name: str
    size: int  # pixels to the em
    blur: float
    grain: float
    skew: float  # degrees


QUALITIES = [Quality("fair", 32, 0.8, 14, 0.15), Quality("poor", 22, 0.9, 30, 0.4)]


def read_page(lines: list[str], number: int, font: str, quality: Quality, seed: str) -> str:
    face = ImageFont.truetype(font, quality.size)
    pitch = round(1.45 * quality.size)
    width = round(face.getlength("0") * (max(map(len, lines)) + 12))
    image = Image.new("L", (width, pitch * (len(lines) + 6)), 255)
    draw = ImageDraw.Draw(image)
    draw.text((width // 2, pitch), f"-{number + 40}-", font=face, fill=0)
    for index, line in enumerate(lines):
        draw.text((3 * quality.size, pitch * (index + 3)), line, font=face, fill=0)
    chance = np.random.default_rng(list(seed.encode()))
    image = image.rotate(chance.uniform(-quality.skew, quality.skew), Image.Resampling.BICUBIC, fillcolor=255)
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(quality.blur)), float)
    inked = pixels + chance.normal(0, quality.grain, pixels.shape) * (pixels < 250)
    with tempfile.NamedTemporaryFile(suffix=".png") as file:
        Image.fromarray(inked.clip(0, 255).astype(np.uint8)).save(file.name)
        command = ["tesseract", file.name, "stdout", "--psm", "6"]
        one_thread = os.environ | {"OMP_THREAD_LIMIT": "1"}
        return subprocess.run(command, env=one_thread, capture_output=True, text=True, check=True).stdout


def scan(listing: str, path: Path, font: str, quality: Quality) -> None:
    if not path.exists():
        lines = listing.split("\n")
        pages = [lines[start : start + PAGE] for start in range(0, len(lines), PAGE)]
        texts = [read_page(page, k, font, quality, f"{path.name}{k}") for k, page in enumerate(pages)]
        path.write_text("\n".join(texts))


def plant(listing: str, chance: random.Random) -> tuple[str, set[tuple[int, int]]]:
    """Change two or more digits in about one number in forty. Also gives each one's line and column."""
    lines, planted = listing.split("\n"), set()
    for index, line in enumerate(lines):
        for found in REAL.finditer(line):
            if chance.random() > 1 / 40 or float(found[0]) == 0:
                continue
            text = list(found[0])
            first = next(k for k, mark in enumerate(text) if mark in "123456789")
            places = [k for k in range(first, len(text)) if text[k] != "."][:7]
            if len(places) < 2:
                continue
            for k in chance.sample(places, min(len(places), chance.choice([2, 2, 3, 4]))):
                text[k] = chance.choice([digit for digit in "0123456789"[k == first :] if digit != text[k]])
            new = "".join(text)
            if abs(int(new.replace(".", "")) - int(found[0].replace(".", ""))) > 1:
                lines[index] = lines[index][: found.start()] + new + line[found.end() :]
                planted.add((index + 1, found.start() + (line[found.start() - 1] != "-")))
    return "\n".join(lines), planted


def compare(binary: Path, listing: str, path: Path) -> dict:
    command = [str(binary), "diff", "-", str(path), "--json", "-"]
    return json.loads(subprocess.run(command, input=listing, capture_output=True, text=True, check=False).stdout)


def measure(binary: Path, listing: str, path: Path, verbose: bool) -> Counter[str]:
    result = compare(binary, listing, path)
    tally = Counter({kind: result[kind] for kind in ["agree", "damaged", "illegible", "differ", "missing"]})
    tally["numbers"] = tally.total()
    for entry in result["differences"] if verbose else []:
        print(f"false alarm in {path.name}: {entry['listing']} against {entry['scan']}")
    for copy in range(20):
        changed, planted = plant(listing, random.Random(f"{path.name}{copy}"))
        result = compare(binary, changed, path)
        tally["planted"] += len(planted)
        for entry in result["differences"] + result["excused"]:
            if (entry["listing_line"], entry["listing_column"]) in planted:
                tally["found"] += entry["class"] == "differ"
                if verbose and entry["class"] != "differ":
                    print(f"missed in {path.name}: {entry['listing']} against {entry['scan']}, {entry['class']}")
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=ROOT / "target/release/deckfit")
    parser.add_argument("--work", type=Path, default=ROOT / "target/scans", help="where the scans are kept")
    parser.add_argument("--seed", default="1", help="another gives other scans and other changes")
    parser.add_argument("--verbose", action="store_true", help="show each false alarm and each miss")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    listings = {}
    for deck in DECKS:
        kept = arguments.work / f"{deck}.lst"
        if not kept.exists():
            run = [str(arguments.bin), "run", str(ROOT / f"decks/{deck}.deck"), "-o", str(kept)]
            subprocess.run(run, capture_output=True, check=True)
        listings[deck] = kept.read_text().replace("\f", "")

    def trial(job: tuple[Quality, str, str]) -> Counter[str]:
        quality, font, deck = job
        path = arguments.work / f"{deck}-{Path(font).stem}-{quality.name}-{arguments.seed}.txt"
        scan(listings[deck], path, font, quality)
        return measure(arguments.bin, listings[deck], path, arguments.verbose)

    print("| Scan | Numbers | Damaged | Illegible or missing | False alarms | Planted | Found |\n" + "| --- " * 7 + "|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for quality in QUALITIES:
            total = sum(pool.map(trial, [(quality, font, deck) for font in FONTS for deck in DECKS]), Counter[str]())
            numbers, lost = total["numbers"], total["illegible"] + total["missing"]
            print(
                f"| {quality.name} | {numbers} | {total['damaged'] / numbers:.1%} | {lost / numbers:.1%} "
                f"| {total['differ'] / numbers:.2%} | {total['planted']} | {total['found'] / total['planted']:.1%} |"
            )


if __name__ == "__main__":
    main()
