"""The W3C's suite and the published sets of shapes, through `validate`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
import rdflib
from rdflib import RDF, SH, BNode, Literal
from rdflib.term import Node
from support import lsh

from lambda_shacl import Error, validate

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
SHT = rdflib.Namespace("http://www.w3.org/ns/shacl-test#")
COMPARED = [
    "focusNode",
    "value",
    "resultSeverity",
    "sourceShape",
    "sourceConstraint",
    "sourceConstraintComponent",
]
SETS = [
    "brick",
    "cube-link",
    "dcat-ap",
    "epo-ted",
    "health-ri",
    "nde-dataset-register",
    "science-on-schema",
    "spdx3",
    "vocpub",
]


@pytest.fixture(autouse=True)
def literals_as_written(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)


def file_of(iri: Node | None) -> Path:
    return Path(url2pathname(urlsplit(str(iri)).path))


def entries(file: Path) -> Iterator[tuple[rdflib.Graph, Node]]:
    manifest = rdflib.Graph().parse(file)
    for included in manifest.objects(None, MF.include):
        yield from entries(file_of(included))
    for members in manifest.objects(None, MF.entries):
        for entry in manifest.items(members):
            yield manifest, entry


def path_of(graph: rdflib.Graph, path: Node | None) -> object:
    if not isinstance(path, BNode):
        return path
    if (path, RDF.first, None) in graph:
        return tuple(path_of(graph, step) for step in graph.items(path))
    ((operator, operand),) = graph.predicate_objects(path)
    return operator, path_of(graph, operand)


def results(graph: rdflib.Graph, report: Node | None, with_messages: bool = False) -> Counter[object]:
    """The results as the suite compares them, in which all blank nodes are alike."""
    found: Counter[object] = Counter()
    for result in graph.objects(report, SH.result):
        terms = [graph.value(result, SH[name]) for name in COMPARED]
        fields = tuple("blank" if isinstance(term, BNode) else term for term in terms)
        messages = frozenset(graph.objects(result, SH.resultMessage)) if with_messages else None
        found[fields, path_of(graph, graph.value(result, SH.resultPath)), messages] += 1
    return found


@pytest.mark.parametrize("through_rdflib", [False, True])
def test_the_w3c_suite_passes(public_data: Path, through_rdflib: bool) -> None:
    seen = 0
    for manifest, entry in entries(public_data / "w3c-shacl/manifest.ttl"):
        seen += 1
        action = manifest.value(entry, MF.action)
        files = [file_of(manifest.value(action, role)) for role in (SHT.dataGraph, SHT.shapesGraph)]
        sources = {file: rdflib.Graph().parse(file) if through_rdflib else file for file in files}
        data, shapes = (sources[file] for file in files)
        expected = manifest.value(entry, MF.result)
        if expected == SHT.Failure:
            with pytest.raises(Error):
                validate(data, shacl_graph=shapes)
            continue
        conforms, report, _ = validate(data, shacl_graph=shapes)
        assert Literal(conforms) == manifest.value(expected, SH.conforms), entry
        has_messages = (expected, SH.result / SH.resultMessage, None) in manifest
        assert results(report, None, has_messages) == results(manifest, expected, has_messages), entry
    assert seen == 120


@pytest.mark.parametrize("name", SETS)
def test_a_published_set_gives_the_results_of_the_command_line(public_data: Path, name: str) -> None:
    folder = public_data / "real-shapes" / name
    shapes = sorted(folder.glob("shapes/*.ttl")) or [folder / "shapes.ttl"]
    lines = (folder / "expected.tsv").read_text().splitlines()
    files = [folder / line.split("\t")[0] for line in lines if line.startswith("data/")]
    assert files
    for file in files:
        command = lsh("validate", "--format", "turtle", "--shapes", *shapes, "--data", file)
        assert command.returncode in (0, 1), command.stderr
        conforms, report, _ = validate(file, shacl_graph=shapes)
        assert conforms == (command.returncode == 0), file
        expected = rdflib.Graph().parse(data=command.stdout, format="turtle")
        assert results(report, None) == results(expected, None), file
