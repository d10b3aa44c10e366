"""SPARQL beside maplib, leaving loading aside: `queries.py [--lsh BINARY] [--python PYTHON]`.

lsh runs a program that evaluates one query many times, and the cost of a program that evaluates it no times is
subtracted. maplib is timed within its process, after one run in which it may build its indexes.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from harness import HERE, LSH, ROOT, WORK, Command, Cost, measure, university

SHARED = ROOT.parent / "shared/bench"
STUDENTS = 100_000
# A query is repeated until it takes at least this much processor time, which loading then hardly blurs.
SECONDS_PER_RUN = 1.0
# The number of repeats grows by at most this factor from one attempt to the next.
MAX_GROWTH = 30


@dataclass
class Timing:
    rows: int
    processor_seconds: float
    seconds: float


def median_cost(command: Command, runs: int) -> Cost:
    return Cost.median([measure(command, WORK / "output0") for _ in range(runs)])


def repeating(lsh: Path, query: Path, repeats: int, data: Path) -> Command:
    program = WORK / "query.lsh"
    program.write_text(f"range 0 {repeats} |> map (fun n -> length (query {{\n{query.read_text()}\n}}))")
    return [lsh, "run", program, "--data", data, "--format", "json"]


def time_lsh(lsh: Path, queries: list[Path], data: Path, runs: int) -> list[Timing]:
    loading = median_cost(repeating(lsh, queries[0], 0, data), max(runs, 3))
    timings = []
    for query in queries:
        repeats = 1
        while True:
            cost = median_cost(repeating(lsh, query, repeats, data), runs)
            processor_seconds = cost.processor_seconds - loading.processor_seconds
            if processor_seconds >= SECONDS_PER_RUN:
                break
            repeats = math.ceil(
                repeats * min(MAX_GROWTH, 1.5 * SECONDS_PER_RUN / max(processor_seconds, 0.001))
            )
        rows = json.loads((WORK / "output0").read_text())[0]
        timings.append(Timing(rows, processor_seconds / repeats, (cost.seconds - loading.seconds) / repeats))
    return timings


def time_maplib(python: Path, queries: list[Path], data: Path) -> list[Timing]:
    command: Command = [python, HERE / "peers.py", "maplib", data, *queries]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return [Timing(**json.loads(line)) for line in output.splitlines()]


def print_line(name: str, ours: float, theirs: float) -> None:
    print(f"  {name:<16} {ours * 1000:9.2f} {theirs * 1000:9.2f} {ours / theirs:7.3f}", flush=True)


def print_table(title: str, names: list[str], ours: list[float], theirs: list[float]) -> None:
    print(f"\n{title}")
    for name, own, other in zip(names, ours, theirs, strict=True):
        print_line(name, own, other)
    print_line("total", sum(ours), sum(theirs))
    print_line("geometric mean", statistics.geometric_mean(ours), statistics.geometric_mean(theirs))


def compare_queries(lsh: Path, python: Path, runs: int) -> None:
    queries = sorted((SHARED / "queries").glob("*.rq"))
    if not queries:
        print(f"\nskipped the queries: {SHARED} is missing")
        return
    names = [query.stem for query in queries]
    ours = time_lsh(lsh, queries, university(STUDENTS), runs)
    theirs = time_maplib(python, queries, university(STUDENTS))
    for name, own, other in zip(names, ours, theirs, strict=True):
        if own.rows != other.rows:
            sys.exit(f"{name} has {own.rows} rows in lsh, and {other.rows} in maplib")
    processor = [timing.processor_seconds for timing in ours]
    print_table(
        "Processor milliseconds: lsh, maplib, and their ratio",
        names,
        processor,
        [timing.processor_seconds for timing in theirs],
    )
    print_table(
        "Elapsed milliseconds: lsh, maplib, and their ratio",
        names,
        [timing.seconds for timing in ours],
        [timing.seconds for timing in theirs],
    )
    smaller = time_lsh(lsh, queries, university(STUDENTS // 10), runs)
    print_table(
        "Processor milliseconds of lsh: all the data, a tenth of it, and their ratio",
        names,
        processor,
        [timing.processor_seconds for timing in smaller],
    )


def compare_constraints(lsh: Path, runs: int) -> None:
    if not SHARED.exists():
        print(f"\nskipped the SPARQL constraints: {SHARED} is missing")
        return
    sparql, core = (
        median_cost([lsh, "validate", "--shapes", shapes, "--data", university(STUDENTS)], runs)
        for shapes in (SHARED / "university.sparql.ttl", HERE / "university.shapes.ttl")
    )
    print("\nMilliseconds to validate, loading included: SPARQL constraints, Core shapes, and their ratio")
    print_line("processor", sparql.processor_seconds, core.processor_seconds)
    print_line("elapsed", sparql.seconds, core.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lsh", type=Path, default=LSH, help="a release build")
    parser.add_argument("--python", type=Path, default=Path(sys.executable), help="a Python that has maplib")
    parser.add_argument("--runs", type=int, default=3, help="runs of each command")
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    compare_queries(arguments.lsh, arguments.python, arguments.runs)
    compare_constraints(arguments.lsh, arguments.runs)


if __name__ == "__main__":
    main()
