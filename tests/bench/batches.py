"""A query in a loop and a SPARQL constraint on an endpoint, each beside the one query that does the same."""

import json
import sys

from harness import HERE, LSH, WORK, Command, compare, measure

CREDITS = """
PREFIX ex: <http://example.org/>
SELECT ?s (SUM(?credits) AS ?total) WHERE { ?s a ex:Student ; ex:takes/ex:credits ?credits } GROUP BY ?s
"""

ADVISED = """
PREFIX ex: <http://example.org/>
SELECT ?s ?value WHERE { ?s a ex:Student ; ex:advisor ?value ; ex:takes ?course . ?value ex:teaches ?course }
"""


def beside_one_query(
    title: str, ours: Command, query: str, url: str, replies: list[int], runs: int
) -> list[str]:
    commands: dict[str, Command] = {
        "lsh": [*ours, "--endpoint", url],
        "one query": [sys.executable, HERE / "peers.py", "endpoint", url, query],
    }
    outputs = compare(title, commands, runs)
    for name, command in commands.items():
        replies.clear()
        measure(command, WORK / "output0")
        print(f"  {name}: {len(replies)} requests, {sum(replies) / 1e6:.0f} MB of replies")
    return outputs


def compare_batches(url: str, replies: list[int], runs: int) -> None:
    """`replies` gains the size of each reply from `url`."""
    loop: Command = [LSH, "run", HERE / "loop.lsh", "--format", "csv"]
    ours, theirs = beside_one_query("A query for each student", loop, CREDITS, url, replies, runs)
    if sorted(ours.splitlines()) != sorted(theirs.splitlines()):
        sys.exit("the credits differ")

    shapes = HERE / "advised.shapes.ttl"
    validation: Command = [LSH, "validate", "--shapes", shapes, "--fail-on", "violation", "--format", "json"]
    report, rows = beside_one_query(
        "A SPARQL constraint on each student", validation, ADVISED, url, replies, runs
    )
    if len(json.loads(report)["results"]) != len(rows.splitlines()) - 1:
        sys.exit("the constraint and the query find different numbers of students")
