#!/usr/bin/env python3
"""Compares this build with another: its score in matches over HTTP, and its rate of playouts.

Both builds are served on loopback with one thread, and neither thinks on the other's time. The
protocol's shortest clock is a second, of which each keeps half back, so a move takes half a second.
Matches come in pairs with the seats swapped and the same chance outcomes. The default takes about
five minutes of one core, and shows only a large difference in strength.
"""

import argparse
import json
import resource
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

GAMES = ["connect-four", "breakthrough", "einstein", "pig", "connect4-5x4-p80", "connect4-5x5"]
FAULTS = ["timeouts", "illegal_moves", "connection_errors"]


def run(binary: str, *arguments: object) -> dict[str, Any]:
    command = [binary, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


@contextmanager
def served(binary: str, config: Path, concurrency: int) -> Iterator[str]:
    """Serves a build on a free port of loopback, and gives its URL."""
    sharing = [f"--{flag}={concurrency}" for flag in ("threads", "max-matches")]
    command = [binary, "serve", "--host=127.0.0.1", "--port=0", f"--config={config}", *sharing]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()


def playouts_a_cpu_second(binary: str, game: str) -> float:
    """CPU time is used so that other work on the machine matters little. Set-up is left out."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = run(binary, "bench", game, "--seconds=0.5", "--threads=1")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return result["playouts"] / (cpu_seconds * result["seconds"] / (result["seconds"] + result["setup_seconds"]))


def compare_rates(args: argparse.Namespace) -> None:
    print("| Game | Playout rate, ours / theirs |\n|---|--:|")
    ratios = []
    for game in args.games:
        trials = [playouts_a_cpu_second(args.binary, game) / playouts_a_cpu_second(args.other, game) for _ in range(5)]
        ratios.append(median(trials))
        print(f"| {game} | {ratios[-1]:.3f} |", flush=True)
    print(f"| Geometric mean | {geometric_mean(ratios):.3f} |\n")


def compare_play(args: argparse.Namespace, folder: Path) -> None:
    config = folder / "player.toml"
    config.write_text("ponder = false\n")
    with served(args.binary, config, args.concurrency) as ours, served(args.other, config, args.concurrency) as theirs:
        result = run(
            args.binary,
            *("tournament", *args.games, f"--players={ours},{theirs}", f"--rounds={args.pairs}"),
            *(f"--start-clock={args.start_clock}", "--play-clock=1", "--grace=5"),
            *(f"--concurrency={args.concurrency}", f"--seed={args.seed}"),
        )
    print("| Game | Our mean goal | Theirs |\n|---|--:|--:|")
    for game in result["games"]:
        print(f"| {game['name']} | {game['mean_goals'][0]:.1f} | {game['mean_goals'][1]:.1f} |")
    us, them = result["players"]
    low, high = (100 * end for end in us["score_interval"])
    print(f"\nOur score: {100 * us['score']:.1f}% (95% interval {low:.1f} to {high:.1f}),", end=" ")
    print(f"from {us['wins']} won, {us['draws']} drawn and {us['losses']} lost.")
    our_faults, their_faults = (sum(player[key] for key in FAULTS) for player in (us, them))
    print(f"Late, illegal or missing moves: {our_faults} of ours, {their_faults} of theirs.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", help="the other build's binary")
    parser.add_argument("games", nargs="*", default=GAMES, help="samples, or paths of rule sheets")
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--pairs", type=int, default=2, help="pairs of matches of each game; 0 for rates alone")
    parser.add_argument("--start-clock", type=int, default=2)
    parser.add_argument("--concurrency", type=int, default=1, help="matches at once; give each a core")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    compare_rates(args)
    if args.pairs > 0:
        with tempfile.TemporaryDirectory() as folder:
            compare_play(args, Path(folder))


if __name__ == "__main__":
    main()
