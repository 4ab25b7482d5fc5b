#!/usr/bin/env python3
"""Plays `oracle` against `mcts` at equal time, in pairs that swap seats and share their luck.

Where `luck.py` can solve a game of chance, the mean goal is also given with the luck taken out.
"""

import statistics
import tempfile
from argparse import Namespace

import common
import luck

STOCHASTIC = ["connect3-4x4-p80", "connect3-4x4-p50", "connect4-4x4-p80", "tictactoe-3x3-p80", "nannon"]
DETERMINISTIC = ["connect4-5x4", "connect4-4x4", "connect4-5x5"]


def goals_less_luck(result: common.Json, game: str, player: str) -> list[float]:
    """Empty if the game is not solved here."""
    solver, goals = luck.solver(game), []
    for match in result["matches"] if solver else []:
        first = match["goals"][0] - solver.luck(match["moves"], match["goals"][0])
        goals.append(first if match["seats"][0] == player else 100 - first)
    return goals


def play(flags: Namespace, name: str) -> common.Json:
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as settings:
        print(f'objective = "{flags.objective}"', file=settings, flush=True)
        return common.run(
            flags,
            *("match", common.game(flags, name), settings.name, "mcts"),
            *("--matches", flags.matches, "--play-clock", flags.play_clock),
        )


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=STOCHASTIC + DETERMINISTIC)
    parser.add_argument("--objective", choices=["win", "goal"], default="goal")
    parser.add_argument("--matches", type=int, default=200)
    parser.add_argument("--play-clock", type=float, default=0.1)
    flags = parser.parse_args()

    common.print_head("Game", "Matches", "Won", "Lost", "Mean goal", "Less luck", "With an oracle move")
    for name in flags.games:
        result = play(flags, name)
        ours, theirs = (player["name"] for player in result["players"])
        if ours == "mcts":
            ours, theirs = theirs, ours
        goals, less_luck = common.goals_of(result, ours), goals_less_luck(result, name, ours)
        won, lost = goals.count(100), common.goals_of(result, theirs).count(100)
        used = [any(step is not None for step in one["oracle_from"]) for one in result["matches"]]
        intervals = [common.paired_interval(some, 2) if some else "" for some in (goals, less_luck)]
        common.print_row(name, len(goals), won, lost, *intervals, f"{statistics.mean(used):.0%}")


if __name__ == "__main__":
    main()
