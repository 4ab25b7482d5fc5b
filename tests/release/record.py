#!/usr/bin/env python3
"""Records what a release's binary accepts, prints and saves, for the tests in this folder.

It writes `flags.json`, `outputs.json` and `saved/`. They are those of release 7d92ccb, so run
this only with that build, to add a case.
"""

import argparse
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
SOLVED = ["value"]
# Each command, and the keys whose values must never change. Other keys must keep their type.
COMMANDS = {
    "solve tictactoe-3x3-p80 --role x": SOLVED,
    "solve tictactoe-3x3 --role o --moves opening.moves --opponent random --objective goal --all-moves": [*SOLVED, "moves"],
    "solve tictactoe-3x3 --role x --moves opening.moves --method expectiminimax --all-moves": [*SOLVED, "moves"],
    "solve tictactoe-3x3-p50 --role x --horizon 10 --prefix baseline --timeout 600": SOLVED,
    "encode tictactoe-3x3 --role x --horizon 1 --to sqasp": [],
    "encode tictactoe-3x3-p80 --role x --horizon 2 --to sdimacs --fractions --prefix dependency": [],
    "sqasp program.lp -c n=3": SOLVED,
    "sqasp program.lp --to sdimacs": [],
    "xssat formula.sdimacs": SOLVED,
    "check tictactoe-3x3-p80 --seconds 600": ["valid", "roles", "chance_role", "turn_taking", "constant_sum", "states", "oracle"],
    "replay tictactoe-3x3 opening.moves --engine prover": ["roles", "legal", "moves", "state", "terminal", "goals"],
    "bench tictactoe-3x3 --seconds 0.01 --engine tape-portable": ["roles", "engine", "threads"],
    "match tictactoe-3x3-p80 oracle mcts --matches 4 --playouts 100 --sprt 0,20 --seed 1": ["seed"],
    "match tictactoe-3x3 default.toml tournament.toml --playouts 100": [],
    "match tictactoe-3x3 oracle every-key.toml --config every-key.toml": ["seed"],
    "tournament tictactoe-3x3 nim-30 --players mcts,random --playouts 100 --seed 1": ["seed"],
    "evaluate tictactoe-3x3-p80 tictactoe-3x3 --positions 3 --steps 5 --playouts 100 --seed 1": ["sampling_seed"],
}
RUNS = {
    "match": "match tictactoe-3x3-p80 oracle mcts --matches 2 --playouts 20000",
    "tournament": "tournament tictactoe-3x3 --players mcts,random --playouts 100 --shard 1/2 --rounds 2",
    "evaluation": "evaluate tictactoe-3x3-p80 --positions 3 --steps 8 --playouts 300",
}


def flags_in(help_text: str) -> list[str]:
    lines = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)", help_text, re.MULTILINE)
    return [flag for line in lines for flag in line if flag]


def save(name: str, entries: dict[str, object]) -> None:
    """Writes one entry a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(binary: Path, folder: Path) -> None:
    def run(line: str) -> str:
        return subprocess.run([binary, *line.split()], cwd=folder, check=True, capture_output=True, text=True).stdout

    def printed(line: str) -> object:
        """A translation is plain text, of which only the exit status is kept."""
        if "--to" in line.split():
            run(line)
            return None
        return json.loads(run(f"{line} --json"))

    commands = [name for name in re.findall(r"^  ([a-z]+)  ", run("--help"), re.MULTILINE) if name != "help"]
    save("flags.json", {name: flags_in(run(f"{name} --help")) for name in commands})
    save("outputs.json", {line: {"fixed": fixed, "output": printed(line)} for line, fixed in COMMANDS.items()})

    shutil.rmtree(HERE / "saved", ignore_errors=True)
    for name, line in RUNS.items():
        run(f"{line} --out {name}")
        shutil.copytree(folder / name, HERE / "saved" / name, ignore=shutil.ignore_patterns("*.html", "*.svg", "evaluation.json"))
    save("saved/runs.json", {name: {"command": line, "report": printed(f"report {name}")} for name, line in RUNS.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
        record(parser.parse_args().binary.resolve(), Path(folder))


if __name__ == "__main__":
    main()
