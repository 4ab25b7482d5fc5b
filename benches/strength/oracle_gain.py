#!/usr/bin/env python3
"""Plays `oracle` against `mcts` at equal time, in pairs that swap seats and share their luck."""

import statistics

import common

STOCHASTIC = ["tictactoe-4x4-p80", "connect4-4x4-p80", "connect3-4x4-p50", "connect3-4x4-p80"]
DETERMINISTIC = ["connect4-4x4", "connect4-5x4"]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=STOCHASTIC + DETERMINISTIC)
    parser.add_argument("--player", default="oracle", help="the PLAYER that meets `mcts`")
    parser.add_argument("--matches", type=int, default=400)
    parser.add_argument("--play-clock", type=float, default=0.02)
    flags = parser.parse_args()

    common.print_head("Game", "Matches", "Mean goal (95%)", "Matches with an oracle move")
    stochastic: list[int] = []
    for name in flags.games:
        result = common.run(
            flags,
            *("match", common.game(flags, name), flags.player, "mcts"),
            *("--matches", flags.matches, "--play-clock", flags.play_clock),
        )
        goals = common.goals_of(result, result["players"][0]["name"])
        if "chance" in result["matches"][0]["seats"]:
            stochastic += goals
        used = [any(step is not None for step in one["oracle_from"]) for one in result["matches"]]
        share = f"{statistics.mean(used):.0%}"
        common.print_row(name, len(goals), common.paired_interval(goals), share)
    if stochastic:
        common.print_row("all with chance", len(stochastic), common.paired_interval(stochastic), "")


if __name__ == "__main__":
    main()
