#!/usr/bin/env python3
"""Plays public puzzles, and fails unless each scores 100."""

import sys
import time

import common

GAMES = ["eightPuzzle", "hanoi", "knightsTour", "queens08lg", "lightsOut"]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=GAMES)
    parser.add_argument("--matches", type=int, default=3)
    flags = parser.parse_args()

    common.print_head("Puzzle", "Goals", "Seconds a match")
    is_perfect = True
    for name in flags.games:
        started = time.monotonic()
        result = common.run(
            flags,
            *("match", common.game(flags, name), "oracle", "--matches", flags.matches),
            *("--start-clock", 30, "--play-clock", 2),
        )
        seconds = (time.monotonic() - started) / flags.matches
        goals = common.goals_of(result, "oracle")
        is_perfect &= min(goals) == 100
        common.print_row(name, ", ".join(map(str, goals)), f"{seconds:.2f}")
    sys.exit(0 if is_perfect else 1)


if __name__ == "__main__":
    main()
