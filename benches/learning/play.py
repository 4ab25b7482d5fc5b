#!/usr/bin/env python3
"""Plays `mcts` with `learn = true` against `learn = false`, and adds each match to a file of results.

Both get one thread and the same clocks. Matches come in pairs that swap seats, and each learns from
nothing. Run it again with another --seed for more matches; report.py sums the file up.
"""

import tempfile
from pathlib import Path

from learning import COLUMNS, GAMES, common


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("games", nargs="*", default=list(GAMES), help="those of games.tsv by default")
    parser.add_argument("--matches", type=int, default=20)
    parser.add_argument("--start-clock", type=float, default=20)
    parser.add_argument("--play-clock", type=float, default=0.1)
    flags = parser.parse_intermixed_args()

    if not flags.results.exists():
        flags.results.write_text("\t".join(COLUMNS) + "\n")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.toml")
        plain.write_text("oracle = false\nlearn = false\n")
        learner = Path(folder, "learner.toml")
        learner.write_text("oracle = false\nlearn = true\n")
        for name in flags.games:
            result = common.run(
                flags,
                *("match", common.game(flags, name), learner, plain, "--matches", flags.matches),
                *("--start-clock", flags.start_clock, "--play-clock", flags.play_clock),
            )
            goals = [common.goals_of(result, player["name"]) for player in result["players"]]
            with flags.results.open("a") as file:
                for pair in zip(*goals):
                    clocks = f"{flags.start_clock:g}", f"{flags.play_clock:g}"
                    print(name, *clocks, flags.seed, *pair, sep="\t", file=file)


if __name__ == "__main__":
    main()
