#!/usr/bin/env python3
"""Times `solve` on whole games of chance, beside a solver that is written for those games alone.

The peer is a command that takes `pig TARGET ROUNDS`, `nannon ROUNDS` or `2048`, and prints the first
role's expected goal as its first line. A value outside our bounds is an error. Times are CPU seconds
on one thread, the least of the runs. Prints a Markdown table.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction

# Each game's arguments for the peer.
GAMES = {"nannon": "nannon 25", "pig": "pig 50 10", "2048-3x3": "2048"}
# The peer works in floating point, and prints 12 decimal places.
PEER_ERROR = 1e-9


@dataclass(order=True)
class Run:
    seconds: float
    megabytes: float
    output: str


def run(command: list[str]) -> Run:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{shlex.join(command)} failed")
    return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=shlex.split, help="the other solver's command; without it only ours is timed")
    parser.add_argument("--games", nargs="+", choices=GAMES, default=list(GAMES))
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    args = parser.parse_args()

    print("| Game | Expected goal | Within 1e-6 | MB | Exact fraction | MB | Peer | Ratio |\n|---|" + "--:|" * 7)
    for game in args.games:
        solve = [args.binary, "solve", game, "--role=x", "--objective=goal", "--threads=1", "--json"]
        close = min(run([*solve, "--within=1e-6"]) for _ in range(args.runs))
        exact = min(run(solve) for _ in range(args.runs))
        lower, upper = (Fraction(json.loads(close.output)[end]) for end in ("lower", "upper"))
        value = Fraction(json.loads(exact.output)["value"])
        if not lower <= value <= upper:
            sys.exit(f"{game}: the exact value {float(value)} is outside the bounds")
        cells = [game, f"{float(value):.9f}"]
        cells += [text for one in (close, exact) for text in (f"{one.seconds:.2f}", f"{one.megabytes:.0f}")]
        if args.peer:
            peer = min(run(args.peer + GAMES[game].split()) for _ in range(args.runs))
            if abs(float(peer.output.split()[0]) - value) > PEER_ERROR:
                sys.exit(f"{game}: {float(value)}, but the peer has {peer.output.split()[0]}")
            cells += [f"{peer.seconds:.3f}", f"{close.seconds / peer.seconds:.1f}"]
        else:
            cells += ["-", "-"]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
