#!/usr/bin/env python3
"""Measures random playouts on public games, beside a peer, and prints a Markdown table.

SHEETS holds NAME.kif for each game of PEERS below. They are in ggp-org/ggp-repository: see
benches/README.md. A `--peer` command is run as `COMMAND RULES SECONDS`, and prints JSON with
`playouts_per_second` and `setup_seconds`. Its rate replaces the recorded one of that name. Where
another program's is recorded, the higher counts.
"""

import argparse
import json
import shlex
import subprocess
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple


class Peer(NamedTuple):
    name: str
    playouts_per_second: float
    setup_seconds: float


# For each game, the faster of ggplib and Sancho, as recorded on one AMD EPYC core.
PEERS = {
    "ticTacToe": Peer("ggplib", 342_000, 2.2),
    "connectFour": Peer("ggplib", 109_000, 2.7),
    "breakthroughSmall": Peer("ggplib", 52_500, 4.3),
    "breakthrough": Peer("ggplib", 21_700, 7.4),
    "reversi": Peer("ggplib", 1_530, 24),
    "checkers": Peer("ggplib", 6_140, 33),
    "pentago": Peer("ggplib", 15_000, 4.9),
    "nineBoardTicTacToe": Peer("Sancho", 23_000, 3.6),
    "chineseCheckers3": Peer("ggplib", 24_800, 2.8),
    "hex": Peer("ggplib", 1_380, 77),
    "speedChess": Peer("Sancho", 1_750, 22),
}

# Each column's title, and the flags that make it.
VARIANTS = {
    "AVX-512": ["--engine=native-avx512"],
    "AVX2": ["--engine=native-avx2"],
    "Tape": ["--engine=tape"],
}


def run(command: list[str]) -> dict[str, float]:
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def fastest_peer(recorded: Peer, rules: Path, args: argparse.Namespace) -> Peer:
    if args.peer:
        result = run([*shlex.split(args.peer), str(rules), str(args.seconds)])
        measured = Peer(args.peer_name, result["playouts_per_second"], result["setup_seconds"])
        if recorded.name == measured.name or measured.playouts_per_second >= recorded.playouts_per_second:
            return measured
    return recorded._replace(name=f"{recorded.name}, recorded")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sheets", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--peer", metavar="COMMAND")
    parser.add_argument("--peer-name", default="ggplib")
    parser.add_argument("--seconds", type=int, default=1)
    args = parser.parse_args()

    titles = ["Game", "Peer", "Peer's rate", "Our rate", *VARIANTS, "Two threads", "Set-up, ours / peer's"]
    print("| " + " | ".join(titles) + " |\n|---|---|" + "--:|" * (len(titles) - 2))
    ratios: list[list[float]] = []
    for game, recorded in PEERS.items():
        rules = args.sheets / f"{game}.kif"
        source, peer_rate, peer_setup = fastest_peer(recorded, rules, args)
        bench = [args.binary, "bench", str(rules), "--json", f"--seconds={args.seconds}"]
        results = [run(bench + flags) for flags in VARIANTS.values()]
        rates = [result["playouts_per_second"] for result in results]
        scaling = run([*bench, "--threads=2"])["playouts_per_second"] / rates[0]
        ratios.append([rate / peer_rate for rate in rates] + [scaling])
        cells = [game, source, f"{peer_rate:,.0f}", f"{rates[0]:,.0f}", *show(ratios[-1])]
        print("| " + " | ".join(cells) + f" | {results[0]['setup_seconds']:.3f} / {peer_setup:.1f} s |", flush=True)
    print("| Geometric mean | | | | " + " | ".join(show([geometric_mean(c) for c in zip(*ratios)])) + " | |")


def show(ratios: list[float]) -> list[str]:
    return [f"{ratio:,.0f}x" for ratio in ratios[:-1]] + [f"{ratios[-1]:.2f}x"]


if __name__ == "__main__":
    main()
