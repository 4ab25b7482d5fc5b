#!/usr/bin/env python3
"""Solves the public XSSAT benchmarks, and checks each value against SharpSSAT's.

FOLDER is `benchmarks/SharpSSAT-dual` of github.com/NTU-ALComLab/SharpSSAT. public_formulas.tsv lists
the files, with SharpSSAT's probability and CPU seconds. Prints a Markdown table, one row a family.
"""

import argparse
import csv
import json
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

# SharpSSAT reads probabilities as 32-bit floats, and prints 7 digits.
TOLERANCE = 1e-6


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command: list[str], folder: str | None = None) -> tuple[str, float]:
    """The command's output and CPU time."""
    before = children_seconds()
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=folder).stdout
    return output, children_seconds() - before


def time_peer(peer: str, path: Path) -> float:
    # SharpSSAT leaves a file of statistics wherever it runs.
    with tempfile.TemporaryDirectory() as scratch:
        return timed([peer, "-s", "-u", str(path)], scratch)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--peer", help="SharpSSAT's binary, to time beside ours")
    args = parser.parse_args()
    binary = str(Path(args.binary).resolve())
    peer = args.peer and str(Path(shutil.which(args.peer) or args.peer).resolve())

    with Path(__file__).with_suffix(".tsv").open() as table:
        rows = list(csv.reader(table, delimiter="\t"))[1:]
    ours: dict[str, list[float]] = defaultdict(list)
    theirs: dict[str, list[float]] = defaultdict(list)
    for name, probability, recorded in rows:
        path = (args.folder / name).resolve()
        output, seconds = timed([binary, "xssat", str(path), "--json", "--threads=1", "--timeout=80"])
        value = float(Fraction(json.loads(output)["value"]))
        if abs(value - float(probability)) > TOLERANCE:
            sys.exit(f"{name}: {value}, but {probability} is SharpSSAT's")
        ours[path.parent.name].append(seconds)
        theirs[path.parent.name].append(time_peer(peer, path) if peer else float(recorded))

    heading = "SharpSSAT" if peer else "SharpSSAT, as recorded"
    print(f"| Family | Files | Slowest file | Together | {heading} |\n|---|--:|--:|--:|--:|")
    ours["All"], theirs["All"] = ([s for f in side.values() for s in f] for side in (ours, theirs))
    for family, times in sorted(ours.items(), key=lambda item: sum(item[1])):
        print(f"| {family} | {len(times)} | {max(times):.2f} | {sum(times):.2f} | {sum(theirs[family]):.2f} |")


if __name__ == "__main__":
    main()
