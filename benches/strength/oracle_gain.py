#!/usr/bin/env python3
"""Plays `oracle` against `mcts` at equal time, in pairs that swap seats and share their luck.

Where `luck.py` can solve a game of chance, the mean goal is also given with the luck taken out.
"""

import statistics

import common
import luck

STOCHASTIC = ["connect3-4x4-p80", "connect3-4x4-p50", "tictactoe-3x3-p80", "nannon"]
DETERMINISTIC = ["connect4-5x4", "connect4-4x4", "connect4-5x5"]


def goals_less_luck(result: common.Json, game: str, player: str) -> list[float]:
    """Empty if the game is not solved here."""
    solver, goals = luck.solver(game), []
    for match in result["matches"] if solver else []:
        first = match["goals"][0] - solver.luck(match["moves"], match["goals"][0])
        goals.append(first if match["seats"][0] == player else 100 - first)
    return goals


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=STOCHASTIC + DETERMINISTIC)
    parser.add_argument("--player", default="oracle", help="the PLAYER that meets `mcts`")
    parser.add_argument("--matches", type=int, default=400)
    parser.add_argument("--play-clock", type=float, default=0.1)
    flags = parser.parse_args()

    common.print_head("Game", "Matches", "Mean goal", "Less luck", "With an oracle move")
    pooled: list[float] = []
    pooled_less_luck: list[float] = []
    for name in flags.games:
        result = common.run(
            flags,
            *("match", common.game(flags, name), flags.player, "mcts"),
            *("--matches", flags.matches, "--play-clock", flags.play_clock),
        )
        player = result["players"][0]["name"]
        goals, less_luck = common.goals_of(result, player), goals_less_luck(result, name, player)
        if "chance" in result["matches"][0]["seats"]:
            pooled += goals
            pooled_less_luck += less_luck or goals
        used = [any(step is not None for step in one["oracle_from"]) for one in result["matches"]]
        intervals = [common.paired_interval(some, 2) if some else "" for some in (goals, less_luck)]
        common.print_row(name, len(goals), *intervals, f"{statistics.mean(used):.0%}")
    if pooled:
        intervals = [common.paired_interval(some, 2) for some in (pooled, pooled_less_luck)]
        common.print_row("all with chance", len(pooled), *intervals, "")


if __name__ == "__main__":
    main()
