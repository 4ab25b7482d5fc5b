#!/usr/bin/env python3
"""Checks that a served player makes only the best moves of stochastic 3x3 tic-tac-toe.

The judge is a solver of this game alone, which shares nothing with the player.
"""

import functools
import re
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import common

SAMPLE = Path(__file__).parents[2] / "gdl-samples/tictactoe-3x3-p80.kif"
LINES = ["012", "345", "678", "036", "147", "258", "048", "246"]
OTHER = {"x": "o", "o": "x"}


def sheet(keep: Fraction) -> str:
    """The rules under which a piece keeps its colour with probability `keep`."""
    sides = ["keep" if face < keep.numerator else "flip" for face in range(keep.denominator)]
    faces = " ".join(f"(face ({side} {face}))" for face, side in enumerate(sides))
    return re.sub(r"^\(face .*", faces, SAMPLE.read_text(), flags=re.MULTILINE)


def place(board: str, cell: int, colour: str) -> str:
    return board[:cell] + colour + board[cell + 1 :]


@functools.cache
def value(board: str, mover: str, us: str, keep: Fraction) -> Fraction:
    """Our chance of winning, against an opponent who minimises it."""
    for line in LINES:
        if (colours := {board[int(cell)] for cell in line}) in ({"x"}, {"o"}):
            return Fraction(us in colours)
    moves = [after(board, cell, mover, us, keep) for cell in range(9) if board[cell] == "."]
    return (max if mover == us else min)(moves, default=Fraction(0))


def after(board: str, cell: int, mover: str, us: str, keep: Fraction) -> Fraction:
    kept, flipped = (place(board, cell, colour) for colour in (mover, OTHER[mover]))
    next_mover = OTHER[mover]
    return keep * value(kept, next_mover, us, keep) + (1 - keep) * value(
        flipped, next_mover, us, keep
    )


def judge(match: common.Json, player: str, keep: Fraction) -> list[bool]:
    """For each of the player's moves, whether it was among the best."""
    us, board, verdicts = "xo"[match["seats"].index(player)], "." * 9, []
    for turn, (joint_move, luck) in enumerate(zip(match["moves"][::2], match["moves"][1::2])):
        mover = "xo"[turn % 2]
        column, row = map(int, re.findall(r"\d", joint_move[turn % 2]))
        cell = 3 * (row - 1) + column - 1
        if mover == us:
            verdicts.append(after(board, cell, us, us, keep) == value(board, us, us, keep))
        board = place(board, cell, mover if "keep" in luck[2] else OTHER[mover])
    return verdicts


def serve(binary: str) -> tuple[subprocess.Popen[str], str]:
    """Starts a player on a free loopback port, and gives its URL."""
    command = [binary, "serve", "--port", "0", "--threads", "1"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    assert server.stdout
    return server, server.stdout.readline().split()[-1]


def main() -> None:
    parser = common.parser(__doc__)
    usual = ["0", "1/10", "1/3", "1/2", "2/3", "4/5", "37/100", "99/100", "1"]
    parser.add_argument("keep", nargs="*", type=Fraction, default=list(map(Fraction, usual)))
    parser.add_argument("--matches", type=int, default=10)
    flags = parser.parse_args()

    server, url = serve(flags.binary)
    common.print_head("p", "Moves", "Best moves")
    is_perfect = True
    try:
        for keep in flags.keep:
            with tempfile.NamedTemporaryFile("w", suffix=".kif") as rules:
                print(sheet(keep), file=rules, flush=True)
                result = common.run(
                    flags,
                    *("match", rules.name, url, "random", "--matches", flags.matches),
                    *("--start-clock", 2, "--play-clock", 2),
                )
            verdicts = [best for match in result["matches"] for best in judge(match, url, keep)]
            is_perfect &= all(verdicts)
            common.print_row(keep, len(verdicts), sum(verdicts))
    finally:
        server.terminate()
    sys.exit(0 if is_perfect else 1)


if __name__ == "__main__":
    main()
