#!/usr/bin/env python3
"""Sums up the results of play.py: a table for each start clock, and a plot against the clock."""

import argparse
import math
import re
from collections import defaultdict
from pathlib import Path

from learning import GAMES, common, read

# The learner's goals, by game and then by start clock.
Goals = dict[str, dict[float, list[int]]]

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]
LEFT, RIGHT, TOP, BOTTOM = 60, 440, 20, 260


def print_table(goals: Goals, clock: float) -> None:
    """Prints each game's mean goal at one start clock, and then that of each set of games."""
    print(f"\nStart clock {clock:g} s\n")
    common.print_head("Game", "Matches", "Mean goal (95%)")
    played = {game: own[clock] for game, own in goals.items() if clock in own}
    sets: dict[str, list[int]] = defaultdict(list)
    for game, own in played.items():
        common.print_row(f"`{game}`", len(own), common.wilson_interval(own))
        if game in GAMES:
            sets[GAMES[game]["set"]] += own
    for name, own in [*sets.items(), ("both sets", [goal for some in sets.values() for goal in some])]:
        if own:
            common.print_row(name, len(own), common.wilson_interval(own))


def plot(goals: Goals) -> str:
    """An SVG of the mean goal against the start clock, on a logarithmic scale."""
    clocks = sorted({clock for own in goals.values() for clock in own})
    span = math.log(clocks[-1] / clocks[0]) or 1

    def x(clock: float) -> float:
        return round(LEFT + 25 + (RIGHT - LEFT - 50) * math.log(clock / clocks[0]) / span, 1)

    def y(goal: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * goal / 100, 1)

    def text(at: tuple[float, float], words: object, anchor: str, colour: str = "black") -> str:
        return f'<text x="{at[0]}" y="{at[1]}" text-anchor="{anchor}" fill="{colour}">{words}</text>'

    parts = ['<rect width="100%" height="100%" fill="white"/>']
    for goal in range(0, 101, 25):
        parts.append(f'<path d="M{LEFT} {y(goal)}H{RIGHT}" stroke="{"#888" if goal == 50 else "#ddd"}"/>')
        parts.append(text((LEFT - 8, y(goal) + 4), goal, "end"))
    parts += [text((x(clock), BOTTOM + 18), f"{clock:g}", "middle") for clock in clocks]
    parts.append(text(((LEFT + RIGHT) / 2, BOTTOM + 38), "start clock (s)", "middle"))
    label = text((0, 0), "mean goal, with 95% interval", "middle")
    parts.append(f'<g transform="translate(18 {y(50)}) rotate(-90)">{label}</g>')
    for place, (game, own) in enumerate(goals.items()):
        colour, shift, line = COLOURS[place % len(COLOURS)], 6 * place - 3 * (len(goals) - 1), []
        for clock, results in sorted(own.items()):
            mean, low, high = map(float, re.findall(r"[\d.]+", common.wilson_interval(results)))
            at = round(x(clock) + shift, 1)
            line.append(f"{at},{y(mean)}")
            parts.append(f'<path d="M{at} {y(low)}V{y(high)}" stroke="{colour}" opacity="0.5"/>')
            parts.append(f'<circle cx="{at}" cy="{y(mean)}" r="3" fill="{colour}"/>')
        parts.append(f'<polyline points="{" ".join(line)}" fill="none" stroke="{colour}"/>')
        parts.append(text((RIGHT + 12, TOP + 18 * place + 4), game, "start", colour))
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="580" height="310" font-family="sans-serif" font-size="12">'
    return "\n".join([head, *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--plot", type=Path, help="the SVG file to write")
    parser.add_argument("--games", nargs="+", default=["reversi", "breakthrough", "connectFour"], help="to plot")
    flags = parser.parse_args()

    goals: Goals = defaultdict(lambda: defaultdict(list))
    for row in read(flags.results):
        goals[row["game"]][float(row["start_clock"])].append(int(row["goal"]))
    for clock in sorted({clock for own in goals.values() for clock in own}):
        print_table(goals, clock)
    if flags.plot:
        if missing := [game for game in flags.games if game not in goals]:
            parser.error(f"there are no results for {', '.join(missing)}")
        flags.plot.write_text(plot({game: goals[game] for game in flags.games}))


if __name__ == "__main__":
    main()
