#!/usr/bin/env python3
"""Measures random playouts on public games, beside a peer, and prints a Markdown table.

PEERS is a TSV with the columns `game`, `fastest_peer`, `playouts_per_second` and
`peer_setup_seconds`; GAMES holds GAME.kif for each of its rows. A `--peer` command is run as
`COMMAND RULES SECONDS`, and prints JSON with `playouts_per_second` and `setup_seconds`. Its rate
replaces the recorded one of that name. Where another program's is recorded, the higher counts.
"""

import argparse
import csv
import json
import shlex
import subprocess
from pathlib import Path
from statistics import geometric_mean

# Each column's title, and the flags that make it.
VARIANTS = {
    "AVX-512": ["--engine=native-avx512"],
    "AVX2": ["--engine=native-avx2"],
    "Tape": ["--engine=tape"],
}


def run(command: list[str]) -> dict[str, float]:
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def peer_figures(row: dict[str, str], rules: Path, args: argparse.Namespace) -> tuple[float, float, str]:
    """The rate and set-up time to beat, and where the rate comes from."""
    name, rate, setup = row["fastest_peer"], float(row["playouts_per_second"]), float(row["peer_setup_seconds"])
    if not args.peer:
        return rate, setup, f"{name}, recorded"
    measured = run([*shlex.split(args.peer), str(rules), str(args.seconds)])
    if name != args.peer_name and rate > measured["playouts_per_second"]:
        return rate, setup, f"{name}, recorded"
    return measured["playouts_per_second"], measured["setup_seconds"], args.peer_name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peers", type=Path)
    parser.add_argument("games", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--peer", metavar="COMMAND")
    parser.add_argument("--peer-name", default="ggplib")
    parser.add_argument("--seconds", type=int, default=1)
    args = parser.parse_args()

    titles = ["Game", "Peer", "Peer's rate", "Our rate", *VARIANTS, "Two threads", "Set-up, ours / peer's"]
    print("| " + " | ".join(titles) + " |\n|---|---|" + "--:|" * (len(titles) - 2))
    ratios: list[list[float]] = []
    with args.peers.open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            rules = args.games / f"{row['game']}.kif"
            peer_rate, peer_setup, source = peer_figures(row, rules, args)
            bench = [args.binary, "bench", str(rules), "--json", f"--seconds={args.seconds}"]
            results = [run(bench + flags) for flags in VARIANTS.values()]
            rates = [result["playouts_per_second"] for result in results]
            scaling = run([*bench, "--threads=2"])["playouts_per_second"] / rates[0]
            ratios.append([rate / peer_rate for rate in rates] + [scaling])
            cells = [row["game"], source, f"{peer_rate:,.0f}", f"{rates[0]:,.0f}", *show(ratios[-1])]
            print("| " + " | ".join(cells) + f" | {results[0]['setup_seconds']:.3f} / {peer_setup:.1f} s |", flush=True)
    print("| Geometric mean | | | | " + " | ".join(show([geometric_mean(c) for c in zip(*ratios)])) + " | |")


def show(ratios: list[float]) -> list[str]:
    return [f"{ratio:,.0f}x" for ratio in ratios[:-1]] + [f"{ratios[-1]:.2f}x"]


if __name__ == "__main__":
    main()
