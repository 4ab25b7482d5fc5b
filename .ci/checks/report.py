#!/usr/bin/env python3
"""Opens a report in headless Chromium, wide and narrow, and works its viewer.

The game, a role and a player have names that would run as script if they were taken for markup.
"""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

BINARY = Path("target/release/ggp-oracle").resolve()
MARKUP = "<img>"
ROLE = "</script><img>"
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
]

# Runs before the page's own script, and reports in the title once the page has loaded.
PROBE = """<script>
const errors = [];
window.onerror = (message) => errors.push(message);
window.onload = () => {
  const count = (selector) => document.querySelectorAll(selector).length;
  const click = (selector) => document.querySelector(selector).click();
  const seen = { errors, images: count("img"), plots: count("figure svg") };
  seen.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  seen.crossTable = document.querySelector("#cross-table").textContent;
  seen.options = count("#match option");
  const menu = document.querySelector("#match");
  menu.selectedIndex = 1;
  menu.dispatchEvent(new Event("change"));
  seen.position = document.querySelector("#position").textContent;
  seen.moves = document.querySelector("#moves").textContent;
  seen.cells = count(".cell");
  seen.takeovers = [count("#chart .takeover"), count("#moves .takeover")];
  seen.points = count("#chart circle");
  seen.pieces = [count(".piece")];
  click("#moves li:nth-child(2)");
  seen.pieces.push(count(".piece"));
  click("#back");
  seen.pieces.push(count(".piece"));
  for (let step = 0; step < 3; step++) click("#forward");
  seen.pieces.push(count(".piece"));
  document.title = JSON.stringify(seen);
};
</script>"""


def make_report(folder: Path) -> dict:
    """Plays and evaluates into `folder`, and returns the second match."""
    rules = Path("gdl-samples/tictactoe-3x3-p80.kif").read_text()
    game, player = f"{MARKUP}game.kif", f"{MARKUP}player.toml"
    (folder / game).write_text(re.sub(r"\bo\b", ROLE, rules))
    (folder / player).write_text("oracle = true\n")
    for command in (
        ["match", game, player, "mcts", "--matches=4", "--playouts=200000", "--out=matches"],
        ["evaluate", game, f"--players={player},mcts", "--positions=10", "--playouts=500,5000"]
        + ["--out=accuracy"],
        ["report", ".", "--json"],
    ):
        done = subprocess.run([BINARY, *command], cwd=folder, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)["matches"][1]


def look_at(page: Path, width: int) -> dict:
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium") or "chromium-browser"
    flags = [f"--user-data-dir={page.parent / str(width)}", f"--window-size={width},900"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [browser, *BROWSER_FLAGS, *flags, "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=80).stdout
    title = re.search("<title>({.*?)</title>", dom)
    assert title, "the probe did not finish"
    return json.loads(html.unescape(title[1]))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        steps = len(make_report(folder)["moves"])
        text = (folder / "report.html").read_text()
        assert not re.search(r"\b(src|href)=", text), "not self-contained"
        page = folder / "probed.html"
        page.write_text(text.replace("</head>", PROBE + "</head>", 1))
        for width in (1280, 500):
            seen = look_at(page, width)
            expected = {
                "errors": [],
                "images": 0,
                "plots": 4,
                "overflow": 0,
                "options": 4,
                "position": f"step {steps} of {steps}",
                "cells": 9,
                "takeovers": [1, 1],
                # A piece lands at every second step, when chance has settled its colour.
                "pieces": [steps // 2, 1, 0, 2],
            }
            assert {key: seen[key] for key in expected} == expected, seen
            assert seen["points"] >= 4, seen
            assert f"{MARKUP}player" in seen["crossTable"] and ROLE in seen["moves"], seen
    print("the report works in Chromium, wide and narrow")


if __name__ == "__main__":
    main()
