#!/usr/bin/env python3
"""Solves XSSAT formulas of unrolled games, and times SharpSSAT beside them if it is given.

FOLDER holds `expected.tsv`, whose columns are a file under `game/`, SharpSSAT's probability, its
CPU seconds, a second solver's probability and the game's exact value. With a peer, only the files
recorded as taking it over 4 s are run. Prints a Markdown table.
"""

import argparse
import csv
import gzip
import json
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

from public_formulas import children_seconds, timed

# The files round 1/3 to 17 digits, and we read them exactly.
TOLERANCE = Fraction(1, 10**12)
RECORDED_TIMEOUT = 120


def time_peer(peer: str, path: Path, most: int) -> float:
    """CPU seconds, up to a limit: a run that is cut short makes the ratio too small."""

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (most, most))

    # The peer leaves a file in the folder where it runs.
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "formula.sdimacs"
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        command = [Path(shutil.which(peer) or peer).resolve(), "-s", "-u", plain]
        before = children_seconds()
        done = subprocess.run(command, capture_output=True, cwd=folder, preexec_fn=limit, check=False)
    seconds = children_seconds() - before
    if b"satisfying probability" not in done.stdout and seconds < most - 1:
        sys.exit(f"{path}: the peer failed")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--peer", help="SharpSSAT's binary")
    parser.add_argument("--peer-seconds", type=int, default=RECORDED_TIMEOUT, help="stop the peer then")
    parser.add_argument("--match", default="", help="only files whose name has this pattern")
    args = parser.parse_args()

    with (args.folder / "expected.tsv").open() as table:
        rows = [row for row in csv.reader(table, delimiter="\t") if row[0].startswith("game/")]
    ratios = []
    print("| File | Ours | SharpSSAT | Ratio |\n|---|--:|--:|--:|")
    for name, _, recorded, _, exact in rows:
        theirs = RECORDED_TIMEOUT if recorded == "timeout" else float(recorded)
        if not re.search(args.match, name) or (args.peer and theirs <= 4):
            continue
        path = args.folder / name
        output, ours = timed([args.binary, "xssat", str(path), "--json", "--threads=1", "--timeout=60"])
        value = Fraction(json.loads(output)["value"])
        if abs(value - Fraction(exact)) > TOLERANCE:
            sys.exit(f"{name}: {float(value)}, but the game's value is {exact}")
        theirs = time_peer(args.peer, path, args.peer_seconds) if args.peer else theirs
        ratios.append(theirs / ours)
        print(f"| {path.name} | {ours:.3f} | {theirs:.2f} | {ratios[-1]:.0f} |", flush=True)
    source = "side by side" if args.peer else "against recorded times"
    print(f"| Geometric mean, {source} | | | {statistics.geometric_mean(ratios):.0f} |")


if __name__ == "__main__":
    main()
