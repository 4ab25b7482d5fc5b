#!/usr/bin/env python3
"""Times `solve` on positions of connect four or reversi, beside a solver made for that one game.

POSITIONS is a table with tabs and a header. Its columns are `level`, by which the rows are summed;
`moves`, as column digits or as squares such as `f5` with `--` for a pass; and `result`, which is
`win`, `draw` or `loss` for the side to move. A wrong result is an error.

`PEER MOVES` must solve a position for win, draw or loss, with no book and a fresh table, and print
the CPU seconds of its search. Ours are those of the whole process, on one thread: they include
reading the rules and compiling them. `benches/README.md` says where the reversi sheet is from.
Prints a Markdown table.
"""

import argparse
import csv
import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from paper import LIMIT_REACHED, print_row
from public_formulas import timed

GOALS = {"win": "100", "draw": "50", "loss": "0"}


@dataclass
class Notation:
    """How a game's records are written, and who moves first and second."""

    roles: tuple[str, str]
    move_length: int
    to_gdl: Callable[[str], str]


def square(move: str) -> str:
    """The sheet counts its rows from the other side."""
    return "noop" if move == "--" else f"(move {ord(move[0]) - ord('a') + 1} {9 - int(move[1])})"


NOTATIONS = {
    "columns": Notation(("x", "o"), 1, lambda column: f"(drop {column})"),
    "squares": Notation(("black", "red"), 2, square),
}


def our_seconds(record: str, result: str, args: argparse.Namespace) -> float | None:
    """The time taken, or None if it ran out."""
    notation = NOTATIONS["columns" if record.isdigit() else "squares"]
    starts = range(0, len(record), notation.move_length)
    moves = [notation.to_gdl(record[start : start + notation.move_length]) for start in starts]
    with tempfile.NamedTemporaryFile("w") as played:
        for turn, move in enumerate(moves):
            print(f"({move} noop)" if turn % 2 == 0 else f"(noop {move})", file=played, flush=True)
        command = [args.binary, "solve", args.game, "--role", notation.roles[len(moves) % 2]]
        command += ["--moves", played.name, "--objective=goal", "--threads=1", "--json"]
        try:
            output, seconds = timed([*command, f"--timeout={args.timeout}"])
        except subprocess.CalledProcessError as error:
            if error.returncode == LIMIT_REACHED:
                return None
            raise
    if (value := json.loads(output)["value"]) != GOALS[result]:
        sys.exit(f"{record} is a {result}, but its value came out as {value}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("game", help="a rule sheet, or the name of a sample")
    parser.add_argument("positions", type=Path)
    parser.add_argument("--peer", type=shlex.split, required=True)
    parser.add_argument("--levels", nargs="+", help="all by default")
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    args = parser.parse_args()

    levels: dict[str, list[tuple[float | None, float]]] = {}
    with args.positions.open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            if not args.levels or row["level"] in args.levels:
                ours = our_seconds(row["moves"], row["result"], args)
                peer = float(subprocess.check_output([*args.peer, row["moves"]]))
                levels.setdefault(row["level"], []).append((ours, peer))
    if not levels:
        parser.error("no position has one of these levels")
    levels["All"] = [times for level in levels.values() for times in level]
    print_row("Level", "Solved", "Seconds", "Slowest", "Peer's seconds", "Ratio")
    print("|---|" + "--:|" * 5)
    for level, times in levels.items():
        spent = [args.timeout if ours is None else ours for ours, _ in times]
        solved, peer = sum(ours is not None for ours, _ in times), sum(peer for _, peer in times)
        ratio = f"{'' if solved == len(times) else 'over '}{sum(spent) / peer:.0f}"
        print_row(level, f"{solved} of {len(times)}", sum(spent), max(spent), f"{peer:.4f}", ratio)


if __name__ == "__main__":
    main()
