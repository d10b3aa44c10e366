"""Reading a store beside dumping it, and guarded updates beside Oxigraph's unguarded ones."""

import shutil
import sys
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from harness import HERE, LSH, WORK, Command, compare
from university import Sizes, Triple, student

UPDATE_SIZES = (3_000, 30_000, 300_000)

# Each solution removes two quads and inserts two.
RENAMING = """
PREFIX ex: <http://example.org/>
DELETE {{ ?s ex:name ?name ; ex:status ?status }}
INSERT {{ ?s ex:name ?new_name ; ex:status ?new_status }}
WHERE {{
  {{ SELECT ?s WHERE {{ ?s a ex:Student }} LIMIT {students} }}
  ?s ex:name ?name ; ex:status ?status .
  BIND (CONCAT(?name, " Jr") AS ?new_name)
  BIND (IF(?status = "graduate", "doctoral", "graduate") AS ?new_status)
}}
"""


def compare_reads(store: Path, students: int, runs: int) -> None:
    commands: dict[str, Command] = {
        "dump": [LSH, "store", "dump", "--store", store],
        "full validation": [LSH, "validate", "--store", store],
        "roster": [LSH, "run", HERE / "roster.lsh", "--store", store, "--format", "csv"],
        "ten-triple update": [LSH, "store", "update", "--store", store, HERE / "enrol.ru"],
    }
    *_, update = compare(f"A store of {students:,} students", commands, runs)
    if "10 quads inserted" not in update:
        sys.exit(f"the update says: {update}")


def data_block(numbers: Iterable[int], sizes: Sizes, quads: int) -> str:
    """Whole students, as many as it takes to have `quads` quads."""
    triples: list[Triple] = []
    for number in numbers:
        if len(triples) >= quads:
            break
        triples.extend(student(number, sizes, None))
    return "{\n" + "".join(f"{s} {p} {o} .\n" for s, p, o in triples) + "}\n"


def updates(students: int, quads: int) -> dict[str, str]:
    """Updates of about `quads` quads, which a store of `students` students accepts."""
    sizes = Sizes.for_students(students)
    return {
        "INSERT DATA": "INSERT DATA " + data_block(count(students), sizes, quads),
        "DELETE DATA": "DELETE DATA " + data_block(range(students), sizes, quads),
        "DELETE/INSERT WHERE": RENAMING.format(students=quads // 4),
    }


def compare_updates(store: Path, students: int, oxigraph: Path, runs: int) -> None:
    ours, theirs = WORK / "updated-store", WORK / "updated-oxigraph"
    file = WORK / "update.ru"

    def copy_store() -> None:
        for folder in (ours, theirs):
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(store, folder)

    commands: dict[str, Command] = {
        "oxigraph update": [oxigraph, "update", "--location", theirs, "--update-file", file],
        "lsh store update": [LSH, "store", "update", "--store", ours, file],
    }
    for quads in UPDATE_SIZES:
        for name, text in updates(students, quads).items():
            file.write_text(text)
            _, outcome = compare(f"{name} of {quads:,} quads", commands, runs, before_round=copy_store)
            print(f"  {outcome.strip()}")
    for folder in (ours, theirs):
        shutil.rmtree(folder)
