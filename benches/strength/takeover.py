#!/usr/bin/env python3
"""Reports how many steps before the end the oracle takes over, playing against `mcts`.

In a game without chance, expectiminimax then values the position at which it did, and the
script fails if the match ended worse than that: for one, if a solved draw was lost.
"""

import statistics
import sys
import tempfile
from argparse import Namespace
from fractions import Fraction

import common

GAMES = ["connectFour", "reversi", "einstein"]


def true_goal(flags: Namespace, game: str, role: str, moves: list[list[str]]) -> Fraction:
    with tempfile.NamedTemporaryFile("w") as file:
        print("\n".join(f"({' '.join(joint)})" for joint in moves), file=file, flush=True)
        result = common.run(
            flags,
            *("solve", game, "--role", role, "--moves", file.name),
            *("--objective", "goal", "--method", "expectiminimax"),
        )
    return Fraction(result["value"])


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=GAMES)
    parser.add_argument("--matches", type=int, default=10)
    parser.add_argument("--play-clock", type=float, default=1)
    flags = parser.parse_args()

    common.print_head(
        "Game", "Matches", "Taken over", "Steps left (median, range)", "Solved draws", "Thrown away"
    )
    thrown_in_all = 0
    for name in flags.games:
        game = common.game(flags, name)
        roles = common.run(flags, "check", game)["roles"]
        result = common.run(
            flags,
            *("match", game, "oracle", "mcts"),
            *("--matches", flags.matches, "--play-clock", flags.play_clock),
        )
        steps_left, draws, thrown = [], 0, 0
        for match in result["matches"]:
            seat = match["seats"].index("oracle")
            if (step := match["oracle_from"][seat]) is None:
                continue
            steps_left.append(len(match["moves"]) - (step - 1))
            if "chance" not in match["seats"]:
                truth = true_goal(flags, game, roles[seat], match["moves"][: step - 1])
                draws += truth == 50
                thrown += match["goals"][seat] < truth
        thrown_in_all += thrown
        spread = "-"
        if steps_left:
            spread = f"{statistics.median(steps_left):g} ({min(steps_left)} to {max(steps_left)})"
        common.print_row(name, flags.matches, len(steps_left), spread, draws, thrown)
    sys.exit(1 if thrown_in_all else 0)


if __name__ == "__main__":
    main()
