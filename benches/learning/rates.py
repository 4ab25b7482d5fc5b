#!/usr/bin/env python3
"""Measures evaluations and training games a second, at one thread and at two."""

import json
import subprocess

from learning import common


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("games", nargs="*", default=["reversi", "breakthrough", "connectFour"])
    parser.add_argument("--seconds", default="4")
    parser.add_argument("--engine", default="circuit", help="as for `bench`, such as native-avx2")
    flags = parser.parse_args()

    common.print_head("Game", "Engine", "Threads", "Evaluations/s", "While training", "Training games/s")
    for name in flags.games:
        for threads in ("1", "2"):
            command = [flags.binary, "bench", common.game(flags, name), "--learning", "--json"]
            command += ["--seconds", flags.seconds, "--engine", flags.engine]
            command += ["--threads", threads, "--seed", str(flags.seed)]
            rates = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
            keys = ["evaluations", "training_evaluations", "training_games"]
            figures = [f"{rates[f'{key}_per_second']:,.0f}" for key in keys]
            common.print_row(f"`{name}`", rates["engine"], threads, *figures)


if __name__ == "__main__":
    main()
