#!/usr/bin/env python3
"""Reproduces the table of He and Thielscher's paper, with our values and times beside theirs.

Each run starts from the rule sheet and uses one thread. `Step` is the default method, and is given
no horizon. `Qd` and `Qb` are the paper's unrolled formula under its two prefixes, at the horizon
that `Step` reports. Times are CPU seconds. A value that differs from the one in `paper.tsv` is an
error. Prints a Markdown table.
"""

import argparse
import csv
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from public_formulas import timed

METHODS = {
    "Step": [],
    "Qd": ["--prefix=dependency"],
    "Qb": ["--prefix=baseline"],
    "EMM": ["--method=expectiminimax"],
}
UNROLLED = {"Qd", "Qb"}
PAPER_COLUMNS = {"Qd": "paper_dependency", "Qb": "paper_baseline", "EMM": "paper_expectiminimax"}
LIMIT_REACHED = 3


@dataclass
class Cell:
    """One game and role. A time of None is over the paper's 1,200 s."""

    game: str
    role: str
    opponent: str
    values: dict[str, str]
    paper_seconds: dict[str, float | None]
    horizon: int | None = None

    def is_open(self) -> bool:
        return all(seconds is None for seconds in self.paper_seconds.values())


def read_cells() -> list[Cell]:
    with Path(__file__).with_suffix(".tsv").open() as table:
        return [
            Cell(
                row["game"],
                row["role"],
                row["opponent"],
                {objective: row[objective] for objective in ("win", "goal")},
                {m: None if row[c] == "-" else float(row[c]) for m, c in PAPER_COLUMNS.items()},
            )
            for row in csv.DictReader(table, delimiter="\t")
        ]


def solve(cell: Cell, method: str, args: argparse.Namespace) -> float | None:
    """The time taken, or None if it ran out."""
    command = [args.binary, "solve", cell.game, "--role", cell.role, "--opponent", cell.opponent]
    command += [f"--objective={args.objective}", f"--timeout={args.timeout}", "--threads=1", "--json"]
    if method in UNROLLED:
        if cell.horizon is None and solve(cell, "Step", args) is None:
            return None
        command.append(f"--horizon={cell.horizon}")
    try:
        output, seconds = timed(command + METHODS[method])
    except subprocess.CalledProcessError as error:
        if error.returncode == LIMIT_REACHED and cell.is_open():
            return None
        raise
    value, expected = json.loads(output)["value"], cell.values[args.objective]
    if value != expected:
        sys.exit(f"{cell.game} for {cell.role} by {method}: {value}, but it should be {expected}")
    if method == "Step":
        cell.horizon = json.loads(output)["horizon"]
    return seconds


def print_row(*cells: str | float | None) -> None:
    words = (f"{cell:.2f}" if isinstance(cell, float) else cell or "-" for cell in cells)
    print("|", " | ".join(words), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", choices=["solved", "open", "all"], default="all")
    parser.add_argument("--match", default="", help="only cells whose 'GAME ROLE' has this pattern")
    parser.add_argument("--objective", choices=["win", "goal"], default="win")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--timeout", type=float, default=1200)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    args = parser.parse_args()
    if args.objective == "goal" and args.cells != "solved":
        parser.error("the expected goal is recorded only for --cells solved")

    wanted = {"solved": [False], "open": [True], "all": [False, True]}[args.cells]
    cells = [c for c in read_cells() if c.is_open() in wanted and re.search(args.match, f"{c.game} {c.role}")]
    if not cells:
        parser.error("--match selects no cell")
    print_row("Game", "Role", "%", *(f"Paper {method}" for method in PAPER_COLUMNS), *args.methods)
    print("|---|---|" + "--:|" * (1 + len(PAPER_COLUMNS) + len(args.methods)))
    totals = [0.0] * len(args.methods)
    for cell in cells:
        ours = [solve(cell, method, args) for method in args.methods]
        percent = Fraction(cell.values[args.objective]) * (100 if args.objective == "win" else 1)
        print_row(cell.game, cell.role, f"{float(percent):.4f}", *cell.paper_seconds.values(), *ours)
        if not cell.is_open():
            totals = [total + (seconds or 0) for total, seconds in zip(totals, ours, strict=True)]
    if any(totals):
        print_row("All that the paper solves", *[" "] * (2 + len(PAPER_COLUMNS)), *totals)


if __name__ == "__main__":
    main()
