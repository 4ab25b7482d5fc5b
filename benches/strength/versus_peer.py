#!/usr/bin/env python3
"""Plays `oracle` against any GGP player, one thread each, with the seats alternating.

Both sides think all the time, so give them equal processors: one core each, or start the peer
and this script under the same `taskset -c N`. The same --out resumes.

The manager moves at random for a player that is late, which would flatter us. So a pair in which
the peer had any error is played again, and counts only if its last try has errors too.
"""

from argparse import Namespace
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
TRIES = 2
# Seconds beyond a clock in which an answer still counts, as on Tiltyard.
GRACE = 5


def play_pair(flags: Namespace, name: str, pair: int) -> tuple[list[int], int, int]:
    """Our two goals, the peer's errors in those matches, and the pairs set aside before them."""
    for attempt in range(TRIES):
        flags.seed = pair + attempt * flags.pairs
        result = common.run(
            flags,
            *("match", common.game(flags, name), "oracle", flags.url, "--matches", 2),
            *("--start-clock", flags.start_clock, "--play-clock", flags.play_clock),
            *("--ponder", "--margin", flags.peer_margin, "--grace", GRACE),
            *("--out", flags.out / f"{name}-{flags.seed}"),
        )
        peer = result["players"][1]
        errors = peer["timeouts"] + peer["illegal_moves"] + peer["connection_errors"]
        if errors == 0:
            break
    return common.goals_of(result, "oracle"), errors, attempt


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

    common.print_head(
        "Game", "Matches", "Won", "Drawn", "Lost", "Mean goal (95%)", "Peer's errors", "Replayed"
    )
    everything: list[int] = []
    for name in flags.games:
        pairs = [play_pair(flags, name, pair) for pair in range(flags.pairs)]
        goals, errors, replayed = zip(*pairs, strict=True)
        ours = [goal for both in goals for goal in both]
        everything += ours
        common.print_row(name, *summary(ours), sum(errors), 2 * sum(replayed))
    common.print_row("all", *summary(everything), "", "")


def summary(goals: list[int]) -> list[object]:
    won, drawn = sum(goal > 50 for goal in goals), goals.count(50)
    return [len(goals), won, drawn, len(goals) - won - drawn, common.wilson_interval(goals)]


if __name__ == "__main__":
    main()
