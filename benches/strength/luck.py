"""Takes the luck out of a match's result, in games that are solved here.

A throw's luck is the position's value after it less that before. Its mean is zero whatever the
players do, so a goal less all its luck has the same mean as the goal, and far less variance.
The solvers share nothing with the player. Values are the first player's expected goal.
"""

import re
import statistics
from collections.abc import Hashable
from typing import Protocol

CHANCE = 2


class Rules(Protocol):
    start: Hashable

    def goal(self, state: Hashable) -> int | None:
        """The first player's, if the game is over."""

    def moves(self, state: Hashable) -> tuple[int, dict[str, Hashable]]:
        """Who moves, and where each move leads."""


class Board:
    """The paper's games. A state is each player's cells as bits, and the cell just chosen."""

    start = (0, 0, 0)

    def __init__(self, drops: bool, line: int, columns: int, rows: int, percent: int) -> None:
        cells = [(c, r) for c in range(1, columns + 1) for r in range(1, rows + 1)]
        bit = {cell: 1 << at for at, cell in enumerate(cells)}
        runs = [
            [(c + n * across, r + n * up) for n in range(line)]
            for c, r in cells
            for across, up in [(1, 0), (0, 1), (1, 1), (1, -1)]
        ]
        self.lines = [sum(bit[cell] for cell in run) for run in runs if run[-1] in bit]
        self.full = sum(bit.values())
        self.places = [
            (f"(drop {c})" if drops else f"(mark {c} {r})", bit[c, r], drops * bit.get((c, r - 1), 0))
            for c, r in cells
        ]
        self.keeps = [f"(keep {n + 1})" for n in range(percent // (100 - percent))]

    def goal(self, state: tuple[int, int, int]) -> int | None:
        x, o, chosen = state
        for line in [] if chosen else self.lines:
            if x & line == line or o & line == line:
                return 100 * (x & line == line)
        return 50 if x | o == self.full else None

    def moves(self, state: tuple[int, int, int]) -> tuple[int, dict[str, Hashable]]:
        x, o, chosen = state
        taken = x | o
        mover = taken.bit_count() % 2
        if chosen:
            ends = [(x | chosen, o, 0), (x, o | chosen, 0)]
            return CHANCE, {"(flip 1)": ends[1 - mover], **dict.fromkeys(self.keeps, ends[mover])}
        free = [(m, cell) for m, cell, below in self.places if taken & (cell | below) == below]
        return mover, {move: (x, o, cell) for move, cell in free}


Checkers = tuple[int, ...]


class Nannon:
    """A state is the mover's checkers, the other's, the turns taken and the die, or 0."""

    start = ((0, 1, 2), (0, 1, 2), 0, 0)

    def goal(self, state: tuple[Checkers, Checkers, int, int]) -> int | None:
        _, other, turns, _ = state
        if not other:
            return 100 * (turns % 2)
        return 50 if turns == 50 else None

    def moves(self, state: tuple[Checkers, Checkers, int, int]) -> tuple[int, dict[str, Hashable]]:
        own, other, turns, die = state
        if not die:
            return CHANCE, {f"(roll {face})": (own, other, turns, face) for face in range(1, 7)}
        enemies = {7 - point for point in other if point}
        moves: dict[str, Hashable] = {}
        for at, origin in enumerate(own):
            to = origin + die
            if to in own or (to in enemies and (to - 1 in enemies or to + 1 in enemies)):
                continue
            moved = sorted(own[:at] + own[at + 1 :] + (to,) * (to <= 6))
            hit = sorted(0 if point == 7 - to else point for point in other)
            moves[f"(move {origin})"] = (tuple(hit), tuple(moved), turns + 1, 0)
        return turns % 2, moves or {"noop": (other, own, turns + 1, 0)}


class Solver:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.known: dict[Hashable, float] = {}

    def value(self, state: Hashable) -> float:
        if (value := self.known.get(state)) is None:
            if (value := self.rules.goal(state)) is None:
                mover, moves = self.rules.moves(state)
                value = [max, min, statistics.fmean][mover]([*map(self.value, moves.values())])
            self.known[state] = value
        return value

    def luck(self, joint_moves: list[list[str]], goal: int) -> float:
        """The first player's luck in a match that gave it this goal."""
        state, luck = self.rules.start, 0.0
        for joint_move in joint_moves:
            mover, moves = self.rules.moves(state)
            before, state = state, moves[joint_move[mover]]
            if mover == CHANCE:
                luck += self.value(state) - self.value(before)
        if self.rules.goal(state) != goal:
            raise ValueError("the rule sheet and this solver are of different games")
        return luck


def solver(game: str) -> Solver | None:
    """For a sample of chance, if it is small enough."""
    if game == "nannon":
        return Solver(Nannon())
    if found := re.fullmatch(r"connect(\d)-4x4-p(\d+)", game):
        return Solver(Board(True, int(found[1]), 4, 4, int(found[2])))
    if found := re.fullmatch(r"tictactoe-3x3-p(\d+)", game):
        return Solver(Board(False, 3, 3, 3, int(found[1])))
    return None
