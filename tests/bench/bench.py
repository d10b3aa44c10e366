#!/usr/bin/env python3
"""Measure lsh beside its peers: whole processes, taking turns, in one run.

Builds lsh, and keeps the peers and the generated data in target/bench. Needs GNU time.
"""

import argparse
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from batches import compare_batches
from export import export
from harness import HERE, LSH, ROOT, WORK, Command, compare, generated, install, measure, university
from queries import compare_constraints, compare_queries
from server import counted_server
from stores import compare_reads, compare_updates

PYTHON = WORK / "venv/bin/python"
SHAPES = HERE / "university.shapes.ttl"
REAL_SHAPES = ROOT.parent / "shared/data/real-shapes"
STUDENTS = 100_000


def peer(job: str, *files: Path) -> Command:
    return [PYTHON, HERE / "peers.py", job, *files]


def validation(students: int) -> Command:
    return [LSH, "validate", "--shapes", SHAPES, "--data", university(students)]


def same_rosters(outputs: list[str]) -> None:
    first, *others = (sorted(output.splitlines()) for output in outputs)
    if any(other != first for other in others):
        sys.exit("the rosters differ")


def roster(runs: int) -> None:
    data = university(STUDENTS)
    commands: dict[str, Command] = {
        "lsh": [LSH, "run", HERE / "roster.lsh", "--data", data, "--format", "csv"],
        "pyoxigraph": peer("pyoxigraph", data),
    }
    same_rosters(compare("The roster of 100,000 students", commands, runs))


def validate(runs: int) -> None:
    peers = {name: peer(name, university(STUDENTS), SHAPES) for name in ("shacl", "shacl-rust")}
    _, *verdicts = compare("Validating 100,000 students", {"lsh": validation(STUDENTS), **peers}, runs)
    if any(verdict.strip() != "True" for verdict in verdicts):
        sys.exit("a peer finds that the data does not conform")


def syntaxes(runs: int) -> None:
    for syntax, extension in (("Turtle", "ttl"), ("RDF/XML", "rdf"), ("JSON-LD", "jsonld")):
        convert = [*peer("convert", university(STUDENTS)), extension]
        data = generated(f"university{STUDENTS}.{extension}", convert)
        commands: dict[str, Command] = {
            "lsh": [LSH, "validate", "--shapes", SHAPES, "--data", data],
            "shacl": peer("shacl", data, SHAPES),
        }
        _, verdict = compare(f"Validating 100,000 students in {syntax}", commands, runs)
        if verdict.strip() != "True":
            sys.exit("shacl finds that the data does not conform")


def scale(runs: int) -> None:
    sizes = (STUDENTS, 3 * STUDENTS, 10 * STUDENTS)
    compare("Validating more", {f"{size:,} students": validation(size) for size in sizes}, runs)


def sparql(runs: int) -> None:
    compare_queries(LSH, PYTHON, runs)
    compare_constraints(LSH, runs)


def loaded_store() -> Path:
    folder = WORK / "store"
    shutil.rmtree(folder, ignore_errors=True)
    load: Command = [
        LSH,
        "store",
        "load",
        "--store",
        folder,
        "--shapes",
        SHAPES,
        "--data",
        university(STUDENTS),
    ]
    cost = measure(load, WORK / "output0")
    print(f"\nLoaded a store in {cost.seconds:.1f} s and {cost.megabytes:.0f} MB")
    return folder


def store(runs: int) -> None:
    compare_reads(loaded_store(), STUDENTS, runs)


def updates(runs: int) -> None:
    compare_updates(loaded_store(), STUDENTS, PYTHON.with_name("oxigraph"), runs)


def large_store(_runs: int) -> None:
    """Each command runs once, since the larger loads take minutes."""
    ours, theirs = WORK / "large-store", WORK / "large-oxigraph"
    oxigraph = PYTHON.with_name("oxigraph")
    for students in (STUDENTS, 10 * STUDENTS):
        data = university(students)
        for folder in (ours, theirs):
            shutil.rmtree(folder, ignore_errors=True)
        commands: dict[str, Command] = {
            "lsh store load": [LSH, "store", "load", "--store", ours, "--shapes", SHAPES, "--data", data],
            "oxigraph load": [oxigraph, "load", "--location", theirs, "--file", data],
            "oxigraph optimize": [oxigraph, "optimize", "--location", theirs],
            "lsh validate": [LSH, "validate", "--store", ours],
            "lsh run": [LSH, "run", HERE / "roster.lsh", "--store", ours, "--format", "csv"],
        }
        *_, rows = compare(f"Making and reading a store of {students:,} students", commands, 1)
        if rows.count("\n") != students + 1:
            sys.exit("the roster does not have a row for each student")
    for folder in (ours, theirs):
        shutil.rmtree(folder)


def endpoint(runs: int) -> None:
    with counted_server(PYTHON.with_name("oxigraph"), loaded_store()) as (url, replies):
        run: Command = [LSH, "run", HERE / "roster.lsh", "--endpoint", url, "--format", "csv"]
        commands: dict[str, Command] = {
            "one query": [PYTHON, HERE / "peers.py", "endpoint", url],
            "lsh without the gate": [*run, "--validate", "none"],
            "lsh": run,
        }
        for name, command in commands.items():
            replies.clear()
            measure(command, WORK / "output0")
            print(f"{name}: {len(replies)} requests, {sum(replies) / 1e6:.0f} MB of replies")
        same_rosters(compare("The roster of 100,000 students, from `oxigraph serve`", commands, runs))
        validating: dict[str, Command] = {
            "files": validation(STUDENTS),
            "endpoint": [LSH, "validate", "--shapes", SHAPES, "--endpoint", url],
        }
        compare("Validating them there", validating, runs)


def batches(runs: int) -> None:
    with counted_server(PYTHON.with_name("oxigraph"), loaded_store()) as (url, replies):
        compare_batches(url, replies, runs)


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


def programs(runs: int) -> None:
    for program in sorted((HERE / "programs").glob("*.lsh")):
        commands: dict[str, Command] = {
            "lsh": [LSH, "run", program],
            f"CPython {platform.python_version()}": [sys.executable, program.with_suffix(".py")],
        }
        ours, theirs = compare(f"The program {program.name}, beside its twin in Python", commands, runs)
        if ours != theirs:
            sys.exit(f"{program.name} gives {ours.strip()}, and its twin {theirs.strip()}")


PARTS = {
    part.__name__: part
    for part in (
        check,
        validate,
        syntaxes,
        scale,
        sparql,
        store,
        updates,
        large_store,
        export,
        roster,
        endpoint,
        batches,
        programs,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="a part to run; may be repeated")
    parser.add_argument("--runs", type=int, default=5, help="runs of each command")
    arguments = parser.parse_args()
    build = ["cargo", "build", "--release", "--locked"]
    parts = arguments.only or list(PARTS)
    # Stores and peers take long to build, so they are left out if no part needs them.
    if {"store", "updates", "large_store", "endpoint", "batches"} & set(parts):
        build += ["--features", "disk"]
    subprocess.run(build, cwd=ROOT, check=True)
    WORK.mkdir(exist_ok=True)
    if parts != ["programs"]:
        install("venv", "-r", HERE / "requirements.txt")
    for name in parts:
        PARTS[name](arguments.runs)


if __name__ == "__main__":
    main()
