#!/usr/bin/env python3
"""Solves an endgame of each public game by both methods, which must agree on every move.

FOLDER holds `games/NAME.kif` and `traces/NAME.json`. The position is some steps before the end of
the first trace. It is solved at that horizon against a random opponent, where every reply counts,
and with no horizon against an adversary. So both the unrolled formula and the repeated step are
tried. Games that either method cannot finish in the time are counted, not compared.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

METHODS = ["xssat", "expectiminimax"]
LIMIT_REACHED = 3


def move_values(command: list[str]) -> dict[str, str] | None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    # Expectiminimax needs a horizon where states repeat.
    if done.returncode not in (0, LIMIT_REACHED) and "give a shorter horizon" not in done.stderr:
        sys.exit(f"{' '.join(command)}: {done.stderr}")
    return json.loads(done.stdout)["moves"] if done.returncode == 0 else None


def compare(name: str, setting: list[str], args: argparse.Namespace) -> str:
    trace = json.loads((args.folder / "traces" / f"{name}.json").read_text())
    playout = next((p for p in trace["playouts"] if "goals" in p and p["steps"]), None)
    if playout is None:
        return "no finished trace"
    played = playout["steps"][: -args.steps]
    role = next(role for role in trace["roles"] if role != "random")
    with tempfile.NamedTemporaryFile("w") as moves:
        moves.writelines(f"({' '.join(step['moves'])})\n" for step in played)
        moves.flush()
        command = [args.binary, "solve", str(args.folder / "games" / f"{name}.kif"), "--role", role]
        command += ["--moves", moves.name, *setting, "--objective=goal", "--all-moves"]
        command += [f"--timeout={args.timeout}", "--threads=1", "--json"]
        values = []
        for method in METHODS:
            values.append(move_values([*command, f"--method={method}"]))
            if values[-1] is None:
                return f"unfinished by {method}"
    if values[0] != values[1]:
        sys.exit(f"{name}: {values[0]} by {METHODS[0]}, but {values[1]} by {METHODS[1]}")
    return "agreed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every Nth game")
    parser.add_argument("--steps", type=int, default=4)
    parser.add_argument("--timeout", type=float, default=1)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    args = parser.parse_args()

    index = [line.split("\t") for line in (args.folder / "index.tsv").read_text().splitlines()]
    valid = [row[0] for row in index[1:] if row[index[0].index("validator")] == "ok"]
    for setting in ([f"--horizon={args.steps}", "--opponent=random"], ["--opponent=adversarial"]):
        outcomes: Counter[str] = Counter()
        for name in valid[:: args.every]:
            outcome = compare(name, setting, args)
            outcomes[outcome] += 1
            if outcome.startswith("unfinished"):
                print(f"{name}: {outcome}", flush=True)
        print(*setting, ", ".join(f"{outcome}: {count}" for outcome, count in outcomes.most_common()))
        if outcomes["agreed"] < outcomes.total() / 4:
            sys.exit("too few games were compared")


if __name__ == "__main__":
    main()
