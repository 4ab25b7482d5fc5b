"""What the benchmarks of learning share: their games, and their file of results."""

import csv
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "strength"))
import common

__all__ = ["COLUMNS", "GAMES", "common", "read"]

COLUMNS = ["game", "start_clock", "play_clock", "seed", "goal", "other_goal"]


def read(path: Path) -> list[dict[str, str]]:
    """The rows of a tab-separated file with a header."""
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


GAMES = {row["game"]: row for row in read(Path(__file__).with_name("games.tsv"))}
