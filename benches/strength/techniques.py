#!/usr/bin/env python3
"""Plays `mcts` with one technique switched on against `mcts` with it off, at equal time."""

import tempfile
from pathlib import Path

import common

KEYS = ["lookahead", "captures", "rave", "move_statistics"]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("technique", choices=KEYS, help="its key in a configuration file")
    parser.add_argument("games", nargs="+")
    parser.add_argument("--matches", type=int, default=40)
    parser.add_argument("--play-clock", type=float, default=0.01)
    flags = parser.parse_args()

    common.print_head("Technique", "Game", "Matches", "Mean goal (95%)")
    with tempfile.TemporaryDirectory() as folder:
        players = [Path(folder, f"{value}.toml") for value in ("true", "false")]
        for player in players:
            player.write_text(f"oracle = false\n{flags.technique} = {player.stem}\n")
        for name in flags.games:
            result = common.run(
                flags,
                *("match", common.game(flags, name), *players),
                *("--matches", flags.matches, "--play-clock", flags.play_clock),
            )
            goals = common.goals_of(result, result["players"][0]["name"])
            common.print_row(flags.technique, name, len(goals), common.wilson_interval(goals))


if __name__ == "__main__":
    main()
