#!/usr/bin/env python3
"""Plays `oracle` against any GGP player, one thread each, with the seats alternating.

Both sides think all the time, so give them equal processors: one core each, or start the peer
and this script under the same `taskset -c N`. The same --out resumes.
"""

from pathlib import Path

import common

GAMES = [
    "connectFour",
    "breakthroughSmall",
    "breakthrough",
    "reversi",
    "pentago",
    "nineBoardTicTacToe",
]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("url", help="the peer, as http://host:port")
    parser.add_argument("games", nargs="*", default=GAMES)
    parser.add_argument("--pairs", type=int, default=5, help="pairs of matches of each game")
    parser.add_argument("--start-clock", type=int, default=30)
    parser.add_argument("--play-clock", type=int, default=1)
    parser.add_argument("--peer-margin", type=float, default=0.3, help="seconds it keeps back")
    parser.add_argument("--out", type=Path, required=True)
    flags = parser.parse_args()

    common.print_head("Game", "Matches", "Won", "Drawn", "Lost", "Mean goal (95%)", "Peer's errors")
    everything: list[int] = []
    for name in flags.games:
        goals, errors = [], 0
        for pair in range(flags.pairs):
            flags.seed = pair
            result = common.run(
                flags,
                *("match", common.game(flags, name), "oracle", flags.url, "--matches", 2),
                *("--start-clock", flags.start_clock, "--play-clock", flags.play_clock),
                *("--ponder", "--margin", flags.peer_margin),
                *("--out", flags.out / f"{name}-{pair}"),
            )
            goals += common.goals_of(result, "oracle")
            peer = result["players"][1]
            errors += peer["timeouts"] + peer["illegal_moves"] + peer["connection_errors"]
        everything += goals
        common.print_row(name, *summary(goals), errors)
    common.print_row("all", *summary(everything), "")


def summary(goals: list[int]) -> list[object]:
    won, drawn = sum(goal > 50 for goal in goals), goals.count(50)
    return [len(goals), won, drawn, len(goals) - won - drawn, common.wilson_interval(goals)]


if __name__ == "__main__":
    main()
