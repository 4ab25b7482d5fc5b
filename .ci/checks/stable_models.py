#!/usr/bin/env python3
"""Checks that the models of our translations are the stable models that clingo finds.

Random programs go in as text and as gringo's aspif; so does the output of `encode`.
Usage: stable_models.py [PROGRAMS]
"""

import json
import random
import subprocess
import sys

BINARY = "target/release/ggp-oracle"
ARITIES = {"a": 0, "b": 0, "p": 1, "q": 1, "r": 2}

Models = set[frozenset[str]]


def run(*command: str, text: str = "") -> str:
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    # clingo's status says whether it found models.
    if done.returncode not in (0, 10, 20, 30):
        raise RuntimeError(f"{' '.join(command)}: {done.stderr}")
    return done.stdout


def stable_models(program: str, *flags: str) -> Models:
    call = json.loads(run("clingo", "0", "--outf=2", "-W", "none", *flags, text=program))["Call"][0]
    return {frozenset(witness["Value"]) for witness in call.get("Witnesses", [])}


def translated_models(program: str, predicate: str = "") -> Models:
    """The models of our formula, cut down to the named atoms that start with `predicate`."""
    rules = []
    for line in run(BINARY, "sqasp", "-", "--to", "sdimacs", text=program).splitlines():
        kind, *words = line.split(" ", 2)
        if kind == "c" and words[1].startswith(predicate):
            rules.append(f"#show {words[1]} : v({words[0]}). #project v({words[0]}).")
        elif kind == "p":
            rules.append(f"{{ v(1..{words[1].split()[0]}) }}. #show.")
        elif kind not in ("c", "e", "a", "r"):
            literals = [int(word) for word in line.split()[:-1]]
            body = [f"v({-n})" if n < 0 else f"not v({n})" for n in literals]
            rules.append(f":- {', '.join([*body, '#true'])}.")
    return stable_models("\n".join(rules), "--project")


class Generator:
    """Writes safe programs over the numbers 0 to 2, with many positive loops."""

    def __init__(self, seed: int, whole_language: bool) -> None:
        self.random = random.Random(seed)
        self.whole_language = whole_language

    def term(self, bound: list[str]) -> str:
        x = self.random.choice([*bound, *bound, "0", "1", "n"])
        plain = [x] * 8
        return self.random.choice([*plain, f"({x}+1)\\3", f"|{x}-1|", f"{x}/{x}", f"{x}..1", f"(0;{x})"])

    def atom(self, arguments: list[str]) -> str:
        name = self.random.choice([name for name, n in ARITIES.items() if n == len(arguments)])
        return f"{name}({','.join(arguments)})" if arguments else name

    def bound_atom(self, bound: list[str]) -> str:
        return self.atom([self.term(bound) for _ in range(self.random.choice([0, 1, 1, 1, 2]))])

    def binder(self, variable: str, bound: list[str]) -> str:
        other = self.random.choice([*bound, "_", "1"])
        return self.random.choice(
            [
                self.atom([variable]),
                self.atom([variable]),
                self.atom([variable, other]),
                f"{self.atom([f'{variable}+1'])}, {variable} >= 0",
                f"{variable} = 0..1",
            ]
        )

    def filter(self, bound: list[str]) -> str:
        relation = self.random.choice(["<", "<=", "=", "!=", ">=", ">"])
        atom = self.bound_atom(bound)
        options = [atom, atom, f"not {atom}", f"not {atom}", f"not not {atom}"]
        options += [f"not r({self.term(bound)},_)", f"{self.term(bound)} {relation} {self.term(bound)}"]
        return self.random.choice(options)

    def aggregate(self, bound: list[str]) -> str:
        k = self.random.randint(0, 3)
        return self.random.choice(
            [
                f"{k} <= #sum {{ Z+1,Z : {self.atom(['Z'])}; 2,x : {self.filter(bound)} }}",
                f"#count {{ Z : {self.atom(['Z', '_'])} }} < {k}",
                f"{k} {{ {self.bound_atom(bound)}; not {self.bound_atom(bound)} }} 2",
                f"{self.atom(['Z'])} : Z = 0..1",
            ]
        )

    def choice(self, bound: list[str]) -> str:
        local = [*bound, "Z"]
        conditional = f"{self.bound_atom(local)} : {self.binder('Z', bound)}, {self.filter(local)}"
        elements = [self.bound_atom(bound), self.bound_atom(bound), conditional]
        chosen = "; ".join(self.random.sample(elements, self.random.randint(1, 3)))
        x = self.random.choice([*bound, "1"])
        form = self.random.choice(["@", "@", "1 @ 1", "1 @", "@ 1", f"@ != {x}", f"{x} <= @ < 3"])
        return form.replace("@", f"{{ {chosen} }}")

    def rule(self) -> str:
        bound: list[str] = []
        body = []
        for variable in ["X", "Y"][: self.random.choice([0, 1, 1, 2])]:
            body.append(self.binder(variable, bound))
            bound.append(variable)
        body += [self.filter(bound) for _ in range(self.random.randint(0 if bound else 1, 2))]
        heads = [self.bound_atom(bound)] * 7 + [self.choice(bound)] * 3
        if self.whole_language and self.random.random() < 0.4:
            body.append(self.aggregate(bound))
        if len(body) > 2:
            heads.append("")
        self.random.shuffle(body)
        return f"{self.random.choice(heads)} :- {'; '.join(body)}."

    def program(self) -> str:
        rules = ["#const n = 2.", f"{self.choice([])}.", "{ p(0..1) }."]
        if self.whole_language:
            rules.append("c | -c :- q(0). a :- -c.")
        return "\n".join(rules + [self.rule() for _ in range(self.random.randint(2, 7))])


def require_equal(ours: Models, theirs: Models, what: str) -> None:
    if ours != theirs:
        sys.exit(f"{what}\nonly ours: {list(ours - theirs)[:3]}\nonly clingo's: {list(theirs - ours)[:3]}")


def check_random_programs(count: int) -> None:
    several = 0
    for seed in range(count):
        as_aspif = seed % 3 == 0
        program = Generator(seed, as_aspif).program()
        given = run("gringo", "--output=intermediate", text=program) if as_aspif else program
        expected = stable_models(program)
        require_equal(translated_models(given), expected, f"seed {seed}:\n{program}")
        several += len(expected) > 1
    if several < count / 2:
        sys.exit(f"only {several} of {count} programs had several stable models")
    print(f"clingo agrees on {count} random programs")


def check_encodings() -> None:
    """Compares the sequences of moves: the free bits of `dec_o` and `dec_r` are too many to list."""
    for game, horizon, *flags in [
        ("tictactoe-3x3", "5"),
        ("tictactoe-3x3", "5", "--opponent", "random", "--prefix", "baseline"),
        ("connect3-4x4-p50", "6"),
    ]:
        program = run(BINARY, "encode", game, "--role", "x", "--horizon", horizon, "--to", "sqasp", *flags)
        expected = stable_models(f"{program}#show does/3. #project does/3.", "--project")
        if len(expected) < 2:
            sys.exit(f"{game}: clingo finds {len(expected)} ways to win")
        require_equal(translated_models(program, "does("), expected, f"encode {game} {flags}")
        print(f"clingo agrees on {len(expected)} winning plays of {game}")


if __name__ == "__main__":
    check_random_programs(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
    check_encodings()
