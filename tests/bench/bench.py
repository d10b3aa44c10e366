#!/usr/bin/env python3
"""Measure lsh beside its peers: whole processes, taking turns, in one run.

Builds lsh, and keeps the peers and the generated data in target/bench. Needs Linux or macOS.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
WORK = ROOT / "target/bench"
LSH = ROOT / "target/release/lsh"
PYTHON = WORK / "venv/bin/python"
SHAPES = HERE / "university.shapes.ttl"
REAL_SHAPES = ROOT.parent / "shared/data/real-shapes"
STUDENTS = 100_000

Command = Sequence[str | Path]


@dataclass
class Cost:
    seconds: float
    megabytes: float


def measure(command: Command, output: Path) -> Cost:
    with output.open("wb") as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_maxrss * unit / 1e6)


def compare(title: str, commands: dict[str, Command], runs: int) -> list[str]:
    """Prints each command's medians and their ratios to the first's. Returns what each wrote."""
    outputs = [WORK / f"output{i}" for i in range(len(commands))]
    rounds = [list(map(measure, commands.values(), outputs)) for _ in range(runs)]
    costs = [
        Cost(statistics.median(it.seconds for it in taken), statistics.median(it.megabytes for it in taken))
        for taken in zip(*rounds, strict=True)
    ]
    print(f"\n{title}")
    for name, cost in zip(commands, costs, strict=True):
        print(
            f"  {name:<20} {cost.seconds:7.3f} s {cost.seconds / costs[0].seconds:6.1f}x"
            f" {cost.megabytes:7.0f} MB {cost.megabytes / costs[0].megabytes:5.1f}x",
            flush=True,
        )
    return [output.read_text() for output in outputs]


def generated(name: str, command: Command) -> Path:
    path = WORK / name
    if not path.exists():
        partial = path.with_suffix(".partial")
        measure(command, partial)
        partial.rename(path)
    return path


def university(students: int) -> Path:
    return generated(f"university{students}.nt", [PYTHON, HERE / "university.py", str(students)])


def peer(job: str, *files: Path) -> Command:
    return [PYTHON, HERE / "peers.py", job, *files]


def validation(students: int) -> Command:
    return [LSH, "validate", "--shapes", SHAPES, "--data", university(students)]


def roster(runs: int) -> None:
    data = university(STUDENTS)
    commands: dict[str, Command] = {
        "lsh": [LSH, "run", HERE / "roster.lsh", "--data", data, "--format", "csv"],
        "pyoxigraph": peer("pyoxigraph", data),
    }
    ours, theirs = compare("The roster of 100,000 students", commands, runs)
    if sorted(ours.splitlines()) != sorted(theirs.splitlines()):
        sys.exit("the rosters differ")


def validate(runs: int) -> None:
    peers = {name: peer(name, university(STUDENTS), SHAPES) for name in ("shacl", "shacl-rust")}
    _, *verdicts = compare("Validating 100,000 students", {"lsh": validation(STUDENTS), **peers}, runs)
    if any(verdict.strip() != "True" for verdict in verdicts):
        sys.exit("a peer finds that the data does not conform")


def scale(runs: int) -> None:
    sizes = (STUDENTS, 3 * STUDENTS, 10 * STUDENTS)
    compare("Validating more", {f"{size:,} students": validation(size) for size in sizes}, runs)


def check(runs: int) -> None:
    if not REAL_SHAPES.exists():
        print(f"\nskipped checking: {REAL_SHAPES} is missing")
        return
    for name, pattern in (("dcat-ap", "shapes/*.ttl"), ("brick", "shapes.ttl")):
        shapes = sorted((REAL_SHAPES / name).glob(pattern))
        program = generated(f"{name}.lsh", [PYTHON, HERE / "program.py", *shapes])
        commands: dict[str, Command] = {
            "lsh check": [LSH, "check", program],
            "rdflib": peer("rdflib", *shapes),
        }
        compare(f"Checking 200 lines against {name}, beside parsing its shapes", commands, runs)


# A child inherits this process's peak memory, so the roster, whose output is read back, comes last.
PARTS = {part.__name__: part for part in (check, validate, scale, roster)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="a part to run; may be repeated")
    parser.add_argument("--runs", type=int, default=5, help="runs of each command")
    arguments = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "-r", HERE / "requirements.txt"], check=True)
    for name in arguments.only or PARTS:
        PARTS[name](arguments.runs)


if __name__ == "__main__":
    main()
