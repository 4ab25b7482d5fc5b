#!/usr/bin/env python3
"""Builds the circuit of each valid public rule sheet, and lists those over a time or memory limit.

The sheets are those of sheets.tsv, which ggp-base's validator accepts. SHEETS holds NAME.kif for
some or all of them; benches/README.md says which public repositories have them.
"""

import argparse
import csv
import os
import subprocess
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Build(NamedTuple):
    seconds: float
    megabytes: float
    game: str
    succeeded: bool


def build(binary: str, rules: Path, seconds: float, megabytes: int) -> Build:
    """Replaying no moves reads the rules, builds the circuit and runs it once."""
    limits = [f"--setup-timeout={seconds}", f"--memory={megabytes}"]
    started = time.monotonic()
    command = [binary, "replay", str(rules), os.devnull, "--engine=circuit", *limits]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    taken, used = time.monotonic() - started, usage.ru_maxrss / 1024
    return Build(taken, used, rules.stem, status == 0 and taken <= seconds and used <= megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sheets", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--megabytes", type=int, default=2048)
    args = parser.parse_args()

    with Path(__file__).with_name("sheets.tsv").open() as table:
        listed = [args.sheets / f"{row['name']}.kif" for row in csv.DictReader(table, delimiter="\t")]
    present = [rules for rules in listed if rules.exists()]
    if not present:
        parser.error(f"{args.sheets} has none of the sheets in sheets.tsv")
    if len(present) < len(listed):
        print(f"skipped {len(listed) - len(present)} of {len(listed)} sheets, which {args.sheets} lacks")
    builds = [build(args.binary, rules, args.seconds, args.megabytes) for rules in present]
    built = sorted((one for one in builds if one.succeeded), reverse=True)
    typical = median(one.seconds for one in built)
    print(f"{len(built)} of {len(builds)} built ({len(built) / len(builds):.1%}), the median in {typical:.3f} s")
    for one in built[:8]:
        print(f"  {one.game}: {one.seconds:.1f} s, {one.megabytes:.0f} MB")
    for one in builds:
        if not one.succeeded:
            print(f"not built: {one.game} (gave up after {one.seconds:.1f} s, {one.megabytes:.0f} MB)")


if __name__ == "__main__":
    main()
