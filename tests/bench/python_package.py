#!/usr/bin/env python3
"""Measure the Python package's `validate` beside pySHACL and the command line.

Builds lsh and the wheel, and keeps them with pySHACL and the generated data in target/bench. Needs GNU time.
"""

import argparse
import functools
import importlib
import logging
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from harness import HERE, LSH, ROOT, WORK, generated, install

SHAPES = HERE / "university.shapes.ttl"
PYSHACL = "pyshacl==0.40.2"
# These give about 100,000 and 1,000,000 triples.
FEW_STUDENTS = 10_000
MANY_STUDENTS = 100_000

Job = Callable[[], object]


def university(students: int, broken: int) -> Path:
    command = [sys.executable, str(HERE / "university.py"), str(students), "--broken", str(broken)]
    return generated(f"university{students}-{broken}.nt", command)


def compare(title: str, jobs: dict[str, Job], runs: int) -> None:
    """Prints each job's median time and its ratio to the first's. The jobs take turns, and must agree."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    outcomes = set()
    for _ in range(runs):
        for name, job in jobs.items():
            start = time.perf_counter()
            outcomes.add(job())
            seconds[name].append(time.perf_counter() - start)
    if len(outcomes) != 1:
        sys.exit(f"the outcomes differ: {outcomes}")
    print(f"\n{title}")
    medians = {name: statistics.median(taken) for name, taken in seconds.items()}
    first = next(iter(medians.values()))
    for name, median in medians.items():
        print(f"  {name:<32} {median:7.3f} s {median / first:6.2f}x", flush=True)


def verdict(package: str, data: object, shapes: object) -> object:
    conforms, _, _ = importlib.import_module(package).validate(data, shacl_graph=shapes)
    return conforms


def verdict_and_graph(package: str, data: object, shapes: object) -> object:
    """lsh fills the report graph only when it is used, so this uses it."""
    import rdflib

    conforms, report, _ = importlib.import_module(package).validate(data, shacl_graph=shapes)
    return conforms, len(list(report.objects(None, rdflib.SH.result)))


def on_graph(broken: int, runs: int) -> None:
    import rdflib

    data = rdflib.Graph().parse(university(FEW_STUDENTS, broken))
    shapes = rdflib.Graph().parse(SHAPES)
    title = f"An rdflib graph of {len(data):,} triples with {broken:,} violations"
    for job, purpose in ((verdict, "for the verdict"), (verdict_and_graph, "reading the report graph")):
        jobs: dict[str, Job] = {
            "lsh": functools.partial(job, "lambda_shacl", data, shapes),
            "pySHACL": functools.partial(job, "pyshacl", data, shapes),
        }
        compare(f"{title}, {purpose}", jobs, runs)


def succeeds(*command: str | Path) -> bool:
    return (
        subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False).returncode
        == 0
    )


def on_file(students: int, broken: int, runs: int) -> None:
    data = university(students, broken)
    # `validate` writes every result into its text, so the command line does too.
    words: list[str | Path] = ["validate", "--shapes", SHAPES, "--data", data, "--show", str(max(broken, 1))]
    script = "import sys, lambda_shacl; sys.exit(not lambda_shacl.validate(sys.argv[1], shacl_graph=sys.argv[2])[0])"
    jobs: dict[str, Job] = {
        "the command line": lambda: succeeds(LSH, *words),
        "validate": lambda: verdict("lambda_shacl", data, SHAPES),
        "validate, with Python's start": lambda: succeeds(sys.executable, "-c", script, data, SHAPES),
        "the wheel's command": lambda: succeeds(Path(sys.executable).with_name("lsh"), *words),
    }
    compare(f"A file of {students:,} students with {broken:,} violations", jobs, runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="runs of each job, of which the median counts")
    parser.add_argument(
        "--installed", action="store_true", help="build nothing, and use this Python's packages"
    )
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    if not arguments.installed:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
        python = install("package", ROOT / "runtime/python", PYSHACL)
        sys.exit(subprocess.call([python, __file__, "--installed", "--runs", str(arguments.runs)]))

    logging.getLogger("lambda_shacl").setLevel(logging.ERROR)
    for package in ("lambda_shacl", "pyshacl"):
        importlib.import_module(package)
    for students in (FEW_STUDENTS, MANY_STUDENTS):
        for broken in (0, 100):
            on_file(students, broken, arguments.runs)
    for broken in (0, 100, 1000):
        on_graph(broken, arguments.runs)


if __name__ == "__main__":
    main()
