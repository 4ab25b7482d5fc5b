"""What the strength benchmarks share: running the binary, and intervals."""

import argparse
import json
import math
import statistics
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

Json = dict[str, Any]

SAMPLES = Path(__file__).parents[2] / "gdl-samples"


def parser(description: str | None) -> argparse.ArgumentParser:
    """A command line with the flags that every benchmark here takes."""
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--binary", default="target/release/ggp-oracle")
    flags.add_argument("--sheets", type=Path, help="a folder of public rule sheets, NAME.kif; see benches/README.md")
    flags.add_argument("--seed", type=int, default=1)
    return flags


def game(flags: argparse.Namespace, name: str) -> str:
    """The public rule sheet of that name if there is one, else the built-in sample."""
    if flags.sheets and (sheet := flags.sheets / f"{name}.kif").exists():
        return str(sheet)
    if not (SAMPLES / f"{name}.kif").exists() and not Path(name).is_file():
        sys.exit(f"{name} is no sample: put {name}.kif in --sheets (benches/README.md says where it is)")
    return name


def run(flags: argparse.Namespace, *arguments: object) -> Json:
    """Runs a command on one thread and gives its JSON."""
    common = ["--json", "--threads", "1", "--seed", str(flags.seed)]
    command = [flags.binary, *map(str, arguments), *common]
    result: Json = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return result


def records(folder: Path) -> list[Json]:
    """The matches that `match --out` saved."""
    return [json.loads(path.read_text()) for path in sorted(folder.glob("matches/*.json"))]


def goals_of(result: Json, player: str) -> list[int]:
    """A player's goal in each match of a `match` result."""
    return [match["goals"][match["seats"].index(player)] for match in result["matches"]]


def paired_interval(goals: Sequence[float], places: int) -> str:
    """The mean goal and its 95% interval, from pairs of matches that swap seats."""
    pairs = [(first + second) / 2 for first, second in zip(goals[::2], goals[1::2])]
    mean = statistics.mean(pairs)
    margin = 1.96 * statistics.stdev(pairs) / math.sqrt(len(pairs))
    return f"{mean:.{places}f} ({mean - margin:.{places}f} to {mean + margin:.{places}f})"


def wilson_interval(goals: list[int]) -> str:
    """The mean goal and its 95% interval, for so few matches that all may be wins."""
    count, mean, z = len(goals), statistics.mean(goals) / 100, 1.96
    centre = (mean + z * z / (2 * count)) / (1 + z * z / count)
    margin = z * math.sqrt(mean * (1 - mean) / count + (z / count / 2) ** 2) / (1 + z * z / count)
    return f"{100 * mean:.1f} ({100 * (centre - margin):.0f} to {100 * (centre + margin):.0f})"


def print_row(*cells: object) -> None:
    """Prints a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*cells: str) -> None:
    """Prints the head of a Markdown table."""
    print_row(*cells)
    print("|---" * len(cells) + "|")
