#!/usr/bin/env python3
"""Checks that each format is read in linear time, and that oversized input is refused cheaply.

Times are CPU seconds of the whole command, less those for a tiny input. Prints two Markdown
tables, and fails if ten times the input takes over thirty times as long, or a refusal is wrong.
"""

import argparse
import gzip
import http.client
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SEEDS = Path(__file__).parent.parent / "src/cli/fuzzing/seeds"
WORST_GROWTH = 30
REFUSAL_SECONDS = 5
REFUSAL_MEGABYTES = 600
TOGGLE = "(role x) (init on) (legal x go) (<= (next on) (true on)) (<= terminal (not (true on))) (goal x 0)\n"


@dataclass
class Cost:
    succeeded: bool
    was_refused: bool
    seconds: float
    megabytes: float


@dataclass
class Format:
    name: str
    write: Callable[[int], str]
    """A valid input with this many items."""
    usual: int
    read: Callable[[Path], Cost]
    nested: str = ""
    """Repeated, this nests without end."""


def lines(count: int, line: Callable[[int], str]) -> str:
    return "".join(f"{line(index)}\n" for index in range(1, count + 1))


def wait(process: subprocess.Popen[bytes]) -> Cost:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    return Cost(process.returncode == 0, process.returncode == 1, seconds, megabytes)


def start(*command: str | Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def post(binary: str, body: Path) -> Cost:
    """Sends the file to a player that is started for it, on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = start(binary, "serve", "--host=127.0.0.1", f"--port={port}", "--player=random")
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        while connection.sock is None and server.poll() is None:
            try:
                connection.connect()
            except ConnectionRefusedError:
                time.sleep(0.02)
        try:
            with body.open("rb") as data:
                connection.request("POST", "/", data, {"Content-Length": str(body.stat().st_size)})
            status = connection.getresponse().status
        except ConnectionError:
            # The player has refused the length, and hung up before the body was sent.
            status = 413
    finally:
        connection.close()
        server.terminate()
    cost = wait(server)
    return Cost(status == 200, cost.succeeded and status in (400, 413), cost.seconds, cost.megabytes)


def record(steps: int) -> str:
    saved = json.loads((SEEDS / "record").read_text())
    for key in ("states", "stateTimes", "moves", "errors", "views"):
        saved[key] += saved[key][-1:] * steps
    return json.dumps(saved)


def formats(binary: str, folder: Path) -> list[Format]:
    (folder / "toggle.kif").write_text(TOGGLE)
    (folder / "none.moves").write_text("")
    (folder / "true.cnf").write_text("p cnf 0 0\n")

    def run(*arguments: str | Path) -> Cost:
        return wait(start(binary, *arguments))

    def rules(path: Path) -> Cost:
        return run("replay", path, folder / "none.moves")

    def program(path: Path) -> Cost:
        return run("sqasp", path, "--to=sdimacs")

    infix = "role(x). init(on). legal(x,go). next(on) :- true(on). terminal :- ~true(on). goal(x,0).\n"
    return [
        Format(
            "KIF", lambda n: TOGGLE + lines(n, lambda i: f"(<= (p{i} ?x) (true (cell {i} ?x)))"), 10_000, rules, "("
        ),
        Format(
            "Infix GDL", lambda n: infix + lines(n, lambda i: f"p{i}(X) :- true(cell({i},X))."), 10_000, rules, "p("
        ),
        Format("Moves", lambda n: "(go)\n" * n, 20_000, lambda path: run("replay", folder / "toggle.kif", path), "("),
        Format(
            "SQASP",
            lambda n: "{p(0)}.\n" + lines(n, lambda i: f"p({i}) :- p({i - 1}), not q({i})."),
            10_000,
            program,
            "p(",
        ),
        Format(
            "aspif", lambda n: "asp 1 0 0\n" + lines(n, lambda i: f"1 0 1 {i + 1} 0 2 {i} -1") + "0\n", 50_000, program
        ),
        Format(
            "sdimacs",
            lambda n: f"p cnf {n + 1} {n + 1}\n0\n" + lines(n, lambda i: f"{i} -{i + 1} 0"),
            50_000,
            lambda path: run("xssat", path),
        ),
        Format(
            "Message",
            lambda n: f"(PREVIEW ({lines(n, lambda i: f'(init (cell {i} b))')}) 10)",
            15_000,
            lambda path: post(binary, path),
            "(",
        ),
        Format(
            "Configuration",
            lambda n: "[serve]\nallow = [\n" + lines(n, lambda i: f"'10.0.{i >> 8}.{i & 255}',") + "]\n",
            5_000,
            lambda path: run("xssat", folder / "true.cnf", "--config", path),
            "a=[",
        ),
        Format("Match record", record, 2_000, lambda path: run("report", path.parent), '{"a":'),
    ]


def check_growth(subject: Format, path: Path) -> bool:
    seconds = []
    for count in (1, subject.usual, 10 * subject.usual):
        path.write_text(subject.write(count))
        costs = [subject.read(path) for _ in range(3)]
        if not all(cost.succeeded for cost in costs):
            sys.exit(f"{subject.name}: a valid input of {count} items was not read")
        seconds.append(min(cost.seconds for cost in costs))
    usual, large = (taken - seconds[0] for taken in seconds[1:])
    megabytes = path.stat().st_size / 2**20
    print(f"| {subject.name} | {megabytes:.1f} MB | {large:.3f} | {usual:.3f} | {large / usual:.1f} |")
    return large <= WORST_GROWTH * usual


def check_refusals(subject: Format, path: Path) -> bool:
    with path.open("wb") as sparse:
        sparse.truncate(4 << 30)
    costs = [subject.read(path)]
    path.write_bytes(gzip.compress(b"(" * 2**24) * 256)
    costs.append(subject.read(path))
    if subject.nested:
        path.write_text(subject.nested * 100_000)
        costs.append(subject.read(path))
    refused = all(cost.was_refused for cost in costs)
    seconds, megabytes = max(cost.seconds for cost in costs), max(cost.megabytes for cost in costs)
    print(f"| {subject.name} | {'yes' if refused else 'NO'} | {seconds:.2f} | {megabytes:.0f} MB |")
    return refused and seconds <= REFUSAL_SECONDS and megabytes <= REFUSAL_MEGABYTES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "input", "input.json")
        path.parent.mkdir()
        subjects = formats(args.binary, Path(name))
        # These go first: a child's peak memory includes what this script holds when it forks.
        print("| Format | Refused | Most seconds | Most memory |\n|---|---|--:|--:|")
        passed = [check_refusals(subject, path) for subject in subjects]
        print("\n| Format | Size | Seconds | At a tenth of the size | Ratio |\n|---|--:|--:|--:|--:|")
        passed += [check_growth(subject, path) for subject in subjects]
    sys.exit(0 if all(passed) else "some format is out of bounds")


if __name__ == "__main__":
    main()
