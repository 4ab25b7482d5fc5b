#!/usr/bin/env python3
"""Sends the captured requests of real game managers to `serve`, byte for byte.

Each folder of captures is one match of tic-tac-toe or of a dice game, perhaps scrambled, with
the replies of a player that made no mistake. Ours may differ only by another legal move.
"""

import json
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CAPTURES = Path("../shared/protocol")
SERVE = ["target/release/ggp-oracle", "serve", "--json", "--port=0", "--name=stub"]
# Half of each clock is kept back, which makes the check quick and a loaded machine punctual.
FLAGS = ["--margin=60", "--threads=1", "--memory=256", "--max-matches=2"]


def exchange(port: int, request: bytes) -> str:
    """The body of the reply, which must have a length and then close the connection."""
    with socket.create_connection(("127.0.0.1", port), timeout=60) as connection:
        connection.sendall(request)
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    headers = head.decode().split("\r\n")
    assert headers[0].endswith("200 OK"), (headers[0], body)
    assert f"Content-Length: {len(body)}" in headers, headers
    assert "Access-Control-Allow-Origin: *" in headers, headers
    return body.decode()


def right_replies(name: str, reference: str, messages: str) -> set[str]:
    """All the replies that are as good as `reference`, after these PLAY messages."""
    if "play" not in name or not reference.startswith("("):
        return {reference}
    verb, *arguments = reference.strip("()").split()
    if len(arguments) == 1:
        return {f"({verb} {face})" for face in "123"}
    marked = re.findall(rf"{verb} (\d \d)", messages)
    cells = {f"{row} {column}" for row in "123" for column in "123"}
    return {f"({verb} {cell})" for cell in cells.difference(marked)}


def start_dice_match(port: int) -> None:
    """The captures of single library calls have a PLAY with no START of its own."""
    start = f"(START m1 caller ({(CAPTURES / 'dice.kif').read_text()}\n) 1 2)".encode()
    exchange(port, b"POST / HTTP/1.0\r\nContent-Length: %d\r\n\r\n%b" % (len(start), start))


def replay(folder: Path) -> int:
    """Returns how many requests the folder has."""
    rows = [line.split("\t") for line in (folder / "replies.tsv").read_text().splitlines()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(SERVE + FLAGS, text=True, **pipes) as server:
        try:
            announcement = "".join(server.stdout.readline() for _ in range(3))
            port = int(json.loads(announcement)["url"].rsplit(":", 1)[1])
            if not any("start" in name for name, _ in rows):
                start_dice_match(port)
            messages = ""
            for name, reference in rows:
                request = (folder / name).read_bytes()
                messages += request.decode() if "play" in name else ""
                reply = exchange(port, request)
                assert reply in right_replies(name, reference, messages), (folder, name, reply)
        finally:
            server.terminate()
    assert server.returncode == 0, f"SIGTERM ended the server with status {server.returncode}"
    return len(rows)


def main() -> None:
    if not CAPTURES.is_dir():
        print(f"skipped: {CAPTURES} is not there")
        return
    folders = sorted(path.parent for path in CAPTURES.glob("*/replies.tsv"))
    with ThreadPoolExecutor(8) as pool:
        answered = sum(pool.map(replay, folders))
    captured = len(list(CAPTURES.glob("*/*.http")))
    print(f"{answered} of {captured} captured requests got right replies")
    sys.exit(not captured or answered != captured)


if __name__ == "__main__":
    main()
