"""Exporting an SQLite table by R2RML, beside Morph-KGC."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from harness import HERE, LSH, WORK, Command, compare, install

ROWS = 1_000_000
MAPPING = HERE / "people.r2rml.ttl"
# It pins older versions of other peers, so it has an environment of its own.
MORPH_KGC = "morph-kgc[sqlite]==2.10.0"

PEOPLE = """
CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, age INTEGER, city INTEGER);
WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers LIMIT {rows})
INSERT INTO people SELECT i, 'Person ' || i, i % 90, i % 1000 FROM numbers;
"""


def database(rows: int) -> Path:
    path = WORK / f"people{rows}.db"
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(PEOPLE.format(rows=rows))
    return path


def ours(source: Path) -> Command:
    return [LSH, "exchange", "export", "--mapping", MAPPING, "--db", source, "-o", WORK / "lsh.nt"]


def digest(path: Path) -> tuple[int, int]:
    """The number of lines, and a sum of them that does not depend on their order."""
    with path.open() as lines:
        count = total = 0
        for line in lines:
            count, total = count + 1, total + hash(line.strip())
    return count, total


def export(runs: int) -> None:
    source, configuration, theirs = database(ROWS), WORK / "morph.ini", WORK / "morph.nt"
    configuration.write_text(
        f"[CONFIGURATION]\noutput_file = {theirs}\n[people]\nmappings = {MAPPING}\ndb_url = sqlite:///{source}\n"
    )
    morph: Command = [install("morph", MORPH_KGC), "-m", "morph_kgc", configuration]
    compare("Exporting a million rows", {"lsh": ours(source), "morph-kgc": morph}, runs)
    if digest(WORK / "lsh.nt") != digest(theirs):
        sys.exit("the exports differ")
    sizes = (ROWS // 10, ROWS, 5 * ROWS)
    compare("Exporting more", {f"{rows:,} rows": ours(database(rows)) for rows in sizes}, runs)
