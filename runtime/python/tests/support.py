"""What several test files need."""

import subprocess
import sys
from pathlib import Path

import rdflib

from lambda_shacl import Iri, Text

PROJECT = Path(__file__).resolve().parents[3]
UNIVERSITY = PROJECT / "examples/university"
LSH = Path(sys.executable).with_name("lsh")

EX = rdflib.Namespace("http://example.org/")
PREFIXES = """@prefix : <http://example.org/> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""


def ex(name: str) -> Iri:
    return Iri(f"http://example.org/{name}")


def turtle(statements: str) -> Text:
    return Text(PREFIXES + statements)


def graph(statements: str) -> rdflib.Graph:
    return rdflib.Graph().parse(data=PREFIXES + statements, format="turtle")


def lsh(*words: str | Path) -> subprocess.CompletedProcess[str]:
    """Runs the command that the wheel has installed."""
    return subprocess.run([LSH, *words], capture_output=True, text=True, check=False)


def python(script: str) -> str:
    """What `script` prints in an interpreter of its own, in the folder of the university example."""
    command = [sys.executable, "-c", script]
    finished = subprocess.run(
        command, cwd=UNIVERSITY, capture_output=True, text=True, timeout=300, check=False
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout
