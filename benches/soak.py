#!/usr/bin/env python3
"""Plays many matches against one `serve` on loopback, under mistreatment.

The manager here replays reference traces, which list the legal moves of every step, so the judge
of legality shares no code with the player. A player takes its own move from the manager, and so
has to follow whatever it answered. Mixed in are ABORTs, connections dropped before the reply,
repeated and stale messages, garbage, and processes that keep the processor busy.

    benches/soak.py CORPUS --moves 10000

CORPUS has `games/NAME.kif` and `traces/NAME.json`. The status is 1 if a reply was late (by the
clock itself, with no grace) or wrong, or if the server died, outgrew its memory, or held more
when idle at the end than while playing the first quarter of the run.
"""

import argparse
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

MAX_STEPS = 60
GARBAGE = [
    b"\x00\xff\xfe\x01" * 100,
    b"POST / HTTP/1.0\r\nContent-Length: 500\r\n\r\n(PLAY ",
    b"POST / HTTP/1.0\r\nContent-Length: 999999999\r\n\r\n",
    b"POST / HTTP/1.0\r\n\r\n" + b"(" * 50_000,
    b"GET /%zz%28 HTTP/1.0\r\n\r\n",
]


def post(message: str, step: int | None = None) -> bytes:
    body = message.encode()
    header = b"" if step is None else b"GGP-Match-Step: %d\r\n" % step
    return b"POST / HTTP/1.0\r\n%bContent-Length: %d\r\n\r\n%b" % (header, len(body), body)


class Soak:
    def __init__(self, options: argparse.Namespace, port: int) -> None:
        self.options = options
        self.port = port
        self.lock = threading.Lock()
        self.counts: Counter[str] = Counter()
        self.games: set[str] = set()
        self.faults: list[str] = []
        self.slowest = 0.0

    def count(self, event: str) -> None:
        with self.lock:
            self.counts[event] += 1

    def send(self, request: bytes, wait: bool = True) -> str:
        with socket.create_connection(("127.0.0.1", self.port), timeout=30) as connection:
            connection.sendall(request)
            connection.shutdown(socket.SHUT_WR)
            reply = connection.makefile("rb").read() if wait else b""
        return reply.partition(b"\r\n\r\n")[2].decode(errors="replace")

    def expect(self, what: str, request: bytes, clock: float, right: list[str]) -> None:
        asked = time.monotonic()
        reply = self.send(request)
        taken = time.monotonic() - asked
        self.slowest = max(self.slowest, taken / clock)
        if taken > clock:
            self.faults.append(f"late: {what} took {taken:.3f} s")
        if reply.lower() not in right:
            self.faults.append(f"wrong: {what} got {reply[:200]}")

    def mistreat(self, rng: random.Random, match_id: str, plays: list[bytes]) -> None:
        """Does something to the server just before the last of `plays` is sent in earnest."""
        draw = rng.random()
        if draw < 0.03:
            self.send(plays[-1], wait=False)
            self.count("dropped connections")
        elif draw < 0.06:
            self.send(rng.choice([*GARBAGE, post(f"(PLAY {match_id} (1 2 3 4 5 6 7 8 9 0))")]))
            self.count("garbage messages")
        elif draw < 0.09 and len(plays) > 2:
            self.send(rng.choice(plays[:-2]))
            self.count("overtaken messages")

    def play_match(self, number: int, trace_path: Path) -> None:
        if self.counts["moves"] >= self.options.moves:
            return
        rng, trace = random.Random(number), json.loads(trace_path.read_text())
        match_id, clock = f"{trace['game']}.{number}", self.options.clock
        role = rng.choice([r for r, name in enumerate(trace["roles"]) if name != "random"])
        playout = rng.choice(trace["playouts"])
        steps = playout["steps"][:MAX_STEPS]
        if rng.random() < 0.1:
            steps = steps[: rng.randrange(len(steps) + 1)]
        sheet = self.options.corpus / "games" / f"{trace['game']}.kif"
        lines = sheet.read_text(encoding="latin-1").splitlines()
        rules = " ".join(line.partition(";")[0] for line in lines)
        start = f"(START {match_id} {trace['roles'][role]} ({rules}) {2 * clock} {clock})"
        self.expect(f"START of {match_id}", post(start), 2 * clock, ["ready"])
        last, plays = "NIL", []
        for index, step in enumerate(steps):
            plays.append(post(f"(PLAY {match_id} {last})", index))
            self.mistreat(rng, match_id, plays)
            self.expect(f"step {index} of {match_id}", plays[-1], clock, step["legal"][role])
            self.count("moves")
            last = f"({' '.join(step['moves'])})"
        if len(steps) == len(playout["steps"]) and "goals" in playout:
            self.expect(f"STOP of {match_id}", post(f"(STOP {match_id} {last})"), 1, ["done"])
            self.count("matches stopped")
        else:
            self.expect(f"ABORT of {match_id}", post(f"(ABORT {match_id})"), 1, ["aborted"])
            self.count("matches aborted")
        self.games.add(trace["game"])


def valid_traces(corpus: Path) -> list[Path]:
    header, *rows = [line.split("\t") for line in (corpus / "index.tsv").read_text().splitlines()]
    names = [row[0] for row in rows if row[header.index("validator")] == "ok"]
    random.Random(0).shuffle(names)
    return [corpus / "traces" / f"{name}.json" for name in names]


def megabytes(process: subprocess.Popen, key: str) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split(f"{key}:")[1].split()[0]) // 1024


def run(options: argparse.Namespace, server: subprocess.Popen) -> bool:
    soak = Soak(options, int(server.stdout.readline().rsplit(":", 1)[1]))
    resident = []
    with ThreadPoolExecutor(options.matches) as pool:
        traces = valid_traces(options.corpus) * (1 + options.moves // 1000)
        matches = [pool.submit(soak.play_match, *job) for job in enumerate(traces)]
        while not all(match.done() for match in matches):
            resident.append(megabytes(server, "VmRSS"))
            time.sleep(0.5)
        for match in matches:
            match.result()
    time.sleep(2)
    peak, quarter = megabytes(server, "VmHWM"), max(len(resident) // 4, 1)
    medians = [statistics.median(resident[at * quarter :][:quarter] or [0]) for at in range(4)]
    print(*soak.faults, sep="\n")
    print(f"{len(soak.games)} games,", ", ".join(f"{n} {what}" for what, n in soak.counts.items()))
    print(f"{len(soak.faults)} faults; the slowest reply took {soak.slowest:.0%} of its clock")
    print(f"resident MB: median by quarter {medians}, peak {peak} of {options.memory},", end=" ")
    idle = megabytes(server, "VmRSS")
    print(f"{idle} when idle at the end")
    return not soak.faults and peak <= options.memory and idle <= medians[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--binary", default="target/release/ggp-oracle")
    parser.add_argument("--moves", type=int, default=10_000)
    parser.add_argument("--matches", type=int, default=8, help="how many run at once")
    parser.add_argument("--clock", type=float, default=0.6, help="the play clock, in seconds")
    parser.add_argument("--memory", type=int, default=4096, help="for the server, in MB")
    parser.add_argument("--load", type=int, default=1, help="busy processes beside the server")
    parser.add_argument("--log", type=Path, default=os.devnull, help="for the server's log")
    options = parser.parse_args()
    flags = ["--port=0", f"--max-matches={options.matches}", f"--memory={options.memory}"]
    with options.log.open("w") as log:
        command = [options.binary, "serve", *flags]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
    spin = [sys.executable, "-c", "while True: pass"]
    load = [subprocess.Popen(spin) for _ in range(options.load)]
    try:
        passed = run(options, server)
    finally:
        for process in [server, *load]:
            process.terminate()
            process.wait()
    sys.exit(not passed or server.returncode != 0)


if __name__ == "__main__":
    main()
