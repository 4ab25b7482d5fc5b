#!/usr/bin/env python3
"""Reports what share of its choices the oracle proves best in self-play, by turns from the end.

A turn is a step in which a player, and not chance, makes a move other than `noop`. A choice is a
turn with more than one legal move.
"""

import tempfile
from collections import defaultdict
from pathlib import Path

import common

TURNS_A_BAND = 4


def sources(record: common.Json) -> list[str]:
    """What chose the move of each turn, the last turn first."""
    views = (view for step in reversed(record["views"]) for view in step if view)
    return [view["source"] for view in views if view["move"] != "noop"]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("game", nargs="?", default="einstein")
    parser.add_argument("--matches", type=int, default=20)
    parser.add_argument("--play-clock", type=float, default=1)
    flags = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        common.run(
            flags,
            *("match", common.game(flags, flags.game), "oracle", "oracle", "--out", folder),
            *("--matches", flags.matches, "--play-clock", flags.play_clock),
        )
        records = common.records(Path(folder))
    proved: dict[int, list[int]] = defaultdict(list)
    for record in records:
        for turn, source in enumerate(sources(record)):
            if source != "forced":
                proved[turn // TURNS_A_BAND].append(100 * (source == "oracle"))
    common.print_head("Turns from the end", "Choices", "Proved best, %")
    for band in sorted(band for band, choices in proved.items() if any(choices)):
        turns = f"{band * TURNS_A_BAND + 1} to {(band + 1) * TURNS_A_BAND}"
        common.print_row(turns, len(proved[band]), common.wilson_interval(proved[band]))


if __name__ == "__main__":
    main()
