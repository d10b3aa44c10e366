"""Shapes, data, reports, containment and diffs."""

import json
import pickle
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import pyoxigraph
import pytest
import rdflib
from support import EX, PREFIXES, UNIVERSITY, ex, graph, turtle

from lambda_shacl import Answer, Data, InputError, Iri, Literal, Shapes, Text, UnknownError, UsageError

SHACL = "http://www.w3.org/ns/shacl#"
AGED = ":S sh:targetClass :Person ; sh:property [ sh:path :age ; sh:datatype xsd:int ] ."


def store_of(statements: str) -> pyoxigraph.Store:
    store = pyoxigraph.Store()
    store.load(PREFIXES + statements, pyoxigraph.RdfFormat.TURTLE)
    return store


def test_a_report_has_its_results_as_objects(shapes: Shapes, data: Data) -> None:
    assert shapes.validate(data)
    report = shapes.validate(Text(PREFIXES + ":dan a :Person ; :name 'Dan' ;\n :age 'old' .", "dan.ttl"))
    assert (report.answer, report.conforms, bool(report)) == (Answer.NO, False, False)
    (result,) = report.results
    assert (result.focus_node, result.path, result.value) == (ex("dan"), str(ex("age")), Literal("old"))
    assert result.component == Iri(SHACL + "DatatypeConstraintComponent")
    assert (result.data_file, result.data_line, result.shapes_line) == ("dan.ttl", 6, 8)
    assert "dan.ttl:6" in str(report)
    assert ex("dan") in [triple.object for triple in report.graph]
    assert pickle.loads(pickle.dumps(result)) == result


def test_an_unknown_answer_is_never_taken_for_yes_or_no() -> None:
    report = Shapes(turtle(":S sh:targetNode :a ; sh:js [] .")).validate(Data())
    assert report.answer is Answer.UNKNOWN
    assert [skipped.line for skipped in report.unchecked.skipped] == [5]
    for condition in (report, report.answer):
        with pytest.raises(UnknownError):
            bool(condition)


def test_an_empty_selection_is_not_taken_for_everything(shapes: Shapes, data: Data) -> None:
    assert shapes.validate(data, focus_nodes=[ex("alice")]).focus_node_count == 1
    with pytest.raises(UsageError, match="empty"):
        shapes.validate(data, focus_nodes=[])


def test_containment_has_a_proof_or_an_example(shapes: Shapes) -> None:
    proved = shapes.contains("class :Student", ex("PersonShape"))
    assert proved
    assert proved.used
    refuted = shapes.contains(":PersonShape", ":StudentShape")
    assert refuted.answer is Answer.NO
    assert refuted.example is not None
    assert not shapes.validate(
        refuted.example.graph, focus_nodes=[refuted.example.focus], shapes=[":StudentShape"]
    )
    assert shapes.satisfiable(":StudentShape")


def test_shapes_are_read_once(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    file = Path("shapes.ttl")
    file.write_text(PREFIXES + AGED)
    old = Shapes(file)
    file.write_text(PREFIXES + AGED.replace("sh:datatype", "sh:minCount 1 ; sh:datatype"))
    new = Shapes(file)
    file.unlink()
    monkeypatch.chdir(UNIVERSITY)

    diff = old.diff(new)
    assert not diff.compatible
    (change,) = diff.breaking
    assert change.implied.example is not None
    assert old.validate(change.implied.example.graph)
    assert not new.validate(change.implied.example.graph)
    assert new.diff(old).compatible
    assert new.query("SELECT ?age { ?p a :Person ; :age ?age }").run(store_of(":a a :Person ; :age 1 .")) == [
        {"age": 1}
    ]


def test_shapes_are_rewritten_for_the_literals_of_a_store() -> None:
    shapes = Shapes(turtle(AGED))
    store = store_of(":a a :Person ; :age '07'^^xsd:int . :b a :Student ; :age 'old' .")
    assert shapes.validate(store)
    report = shapes.validate(store, ontology=turtle(":Student rdfs:subClassOf :Person ."), rdfs=True)
    assert [result.focus_node for result in report.results] == [ex("b")]


def test_data_is_a_copy(shapes: Shapes, tmp_path: Path) -> None:
    people = graph(":a a :Person .")
    file = tmp_path / "people.ttl"
    people.serialize(file)
    copies = [Data(people), Data(file)]
    people.remove((None, None, None))
    file.unlink()
    for data in copies:
        assert [result.focus_node for result in shapes.validate(data).results] == [ex("a")]


def test_reading_options_apply(tmp_path: Path) -> None:
    context = tmp_path / "context.json"
    context.write_text(json.dumps({"@context": {"@vocab": "http://example.org/"}}))
    document = Text(
        json.dumps({"@context": "http://example.invalid/c", "@id": "a", "@type": "Person", "age": "x"})
    )
    data = Data(document, base="http://example.org/", contexts={"http://example.invalid/c": context})
    assert Shapes(turtle(AGED)).validate(data).results[0].focus_node == ex("a")

    broken = turtle("<http://example.org/a b> a :Person . :c a :Person .")
    with pytest.raises(InputError, match="lenient=True") as raised:
        Data(broken)
    assert [(error.file, error.line) for error in raised.value.diagnostics] == [("<data>", 5)]
    assert pickle.loads(pickle.dumps(raised.value)).diagnostics == raised.value.diagnostics
    assert Shapes(turtle(AGED)).validate(Data(broken, lenient=True)).unchecked.skipped_triples == 1


def test_a_hierarchy_joins_all_data() -> None:
    shapes = Shapes(turtle(AGED), hierarchy=graph(":Student rdfs:subClassOf :Person ."))
    assert not shapes.validate(turtle(":a a :Student ; :age 'old' ."))


@pytest.mark.parametrize("node", [rdflib.URIRef("urn:a> <urn:b"), rdflib.BNode("a . _:b")])
def test_a_name_from_rdflib_is_never_written_as_syntax(shapes: Shapes, node: rdflib.term.Node) -> None:
    report = shapes.validate(rdflib.Graph().add((node, rdflib.RDF.type, EX.Person)))
    assert node in report.graph.to_rdflib().objects()
    with pytest.raises(UsageError, match="not a valid"):
        report.graph.turtle()


def test_a_text_is_not_taken_for_a_path() -> None:
    with pytest.raises(UsageError, match="Text"):
        Shapes(PREFIXES + AGED)


@pytest.fixture
def endpoint() -> Iterator[str]:
    """A server on this machine with the university's data, for the token `secret`."""
    store = pyoxigraph.Store()
    store.load(path=UNIVERSITY / "data.ttl")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            if not self.headers["User-Agent"].startswith("lsh/"):
                self.send_error(403, f"{self.headers['User-Agent']} may not read {self.path}")
                return
            if self.headers["Authorization"] != "Bearer secret":
                self.send_error(401)
                return
            query = parse_qs(body)["query"][0] if "urlencoded" in self.headers["Content-Type"] else body
            answer = store.query(query).serialize(format=pyoxigraph.QueryResultsFormat.JSON)
            self.send_response(200)
            self.send_header("Content-Type", "application/sparql-results+json")
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/query"
        server.shutdown()


def test_an_endpoint_is_validated_and_queried(shapes: Shapes, endpoint: str) -> None:
    data = Data.from_endpoint(endpoint, token="secret")
    assert shapes.validate(data)
    ages = shapes.query("SELECT ?age { ?p a :Person ; :age ?age } ORDER BY ?age").run(data)
    assert [row.age for row in ages] == [27, 52]
    with pytest.raises(InputError, match="401"):
        shapes.validate(Data.from_endpoint(endpoint))


def test_an_endpoint_is_told_the_user_agent_and_its_key_is_not_shown(shapes: Shapes, endpoint: str) -> None:
    data = Data.from_endpoint(f"{endpoint}?key=hidden", user_agent="crawler/1")
    with pytest.raises(InputError, match="403.*crawler/1 may not read") as refusal:
        shapes.validate(data)
    assert "hidden" not in f"{data!r} {refusal.value} {refusal.value!r}"
