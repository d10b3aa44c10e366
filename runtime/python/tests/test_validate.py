"""`validate`, as someone who comes from pySHACL calls it."""

import copy
import gzip
import io
import pickle
from pathlib import Path
from typing import Any

import pyoxigraph
import pytest
import rdflib
from rdflib import RDF, SH, BNode, Literal, URIRef
from rdflib.graph import ReadOnlyGraphAggregate
from support import EX, PREFIXES, graph

from lambda_shacl import Data, InputError, Shapes, UnknownError, UsageError, validate

NAMED = ":Named sh:targetClass :Person ; sh:property [ sh:path :name ; sh:minCount 1 ] ."
SHAPES = PREFIXES + NAMED
PEOPLE = ":ann a :Person . :bob a :Person . :eve a :Person ; :name 'Eve' ."
DATA = PREFIXES + PEOPLE


def at_fault(data: Any, shapes: Any = SHAPES, **options: Any) -> set[object]:
    conforms, report, _ = validate(data, shacl_graph=shapes, **options)
    nodes = set(report.objects(None, SH.focusNode))
    assert conforms == (not nodes)
    return nodes


def test_the_result_is_a_verdict_a_graph_and_a_text() -> None:
    conforms, report, text = validate(graph(PEOPLE), shacl_graph=graph(NAMED))
    assert conforms is False
    assert type(report) is rdflib.Graph
    assert report.value(report.value(None, RDF.type, SH.ValidationReport), SH.conforms) == Literal(False)
    result = report.value(None, SH.focusNode, EX.ann)
    assert report.value(result, SH.resultPath) == EX.name
    assert ":name" in report.value(result, SH.resultMessage)
    assert text.startswith("Validation Report\nConforms: False\nResults (2):\n")
    assert ":ann" in text


def test_data_is_given_in_every_way_that_pyshacl_takes(tmp_path: Path) -> None:
    file = tmp_path / "people of the north.ttl"
    file.write_text(DATA)
    dataset = rdflib.Dataset()
    dataset.add((EX.ann, RDF.type, EX.Person))
    dataset.graph(EX.other).parse(data=DATA.replace(":ann a :Person .", ""))
    store = pyoxigraph.Store()
    store.load(DATA, pyoxigraph.RdfFormat.TURTLE)
    halves = [graph(":ann a :Person . :eve a :Person ."), graph(":bob a :Person . :eve :name 'Eve' .")]
    one_line = DATA.replace("\n", " ")
    with file.open() as text_file, file.open("rb") as binary_file:
        paths = [file, str(file), bytes(file), file.as_uri(), text_file, binary_file]
        texts = [DATA, one_line, DATA.encode(), gzip.compress(DATA.encode()), io.StringIO(DATA)]
        graphs = [
            dataset,
            store,
            pyoxigraph.Dataset(store),
            halves,
            ReadOnlyGraphAggregate(halves),
            Data(file),
        ]
        for data in paths + texts + graphs:
            assert at_fault(data) == {EX.ann, EX.bob}, data


@pytest.mark.parametrize("syntax", ["turtle", "xml", "json-ld", "nt", "n3", "hext"])
def test_formats_are_read(syntax: str) -> None:
    data = graph(PEOPLE).serialize(format=syntax)
    shapes = graph(NAMED).serialize(format=syntax)
    assert at_fault(data, shapes, data_graph_format=syntax, shacl_graph_format=syntax) == {EX.ann, EX.bob}


def test_a_graph_is_read_without_its_neighbours_and_its_removed_triples() -> None:
    people = graph(PEOPLE)
    people.remove((EX.bob, None, None))
    assert at_fault(people) == {EX.ann}
    rdflib.Graph(people.store, EX.other).add((EX.ann, EX.name, Literal("Ann")))
    assert at_fault(people) == {EX.ann}
    assert at_fault(rdflib.Graph("SimpleMemory").parse(data=DATA)) == {EX.ann, EX.bob}


def test_the_report_has_the_callers_own_terms() -> None:
    shapes = graph(":S sh:targetSubjectsOf :age ; sh:property [ sh:path :age ; sh:datatype xsd:string ] .")
    values = {Literal("007", datatype=rdflib.XSD.int, normalize=False), Literal("sept", lang="fr-CA")}
    subjects = {BNode(), BNode("d1"), BNode("a label"), URIRef("not an IRI")}
    data = rdflib.Graph()
    for subject in subjects:
        for value in values:
            data.add((subject, EX.age, value))
    _, report, _ = validate(data, shacl_graph=shapes)
    assert set(report.objects(None, SH.focusNode)) == subjects
    assert set(report.objects(None, SH.value)) == values
    assert set(report.objects(None, SH.sourceShape)) == {shapes.value(EX.S, SH.property)}


def test_the_blank_nodes_of_two_files_stay_apart() -> None:
    data = PREFIXES + "[] a :Person . _:b a :Person ."
    assert len(at_fault(data) | at_fault(data)) == 4


def test_without_shapes_the_data_has_them() -> None:
    both = graph(
        ":S sh:targetNode _:ann, _:eve ; sh:property [ sh:path :name ; sh:minCount 1 ] . _:eve :name 1 ."
    )
    eve = both.value(None, EX.name, Literal(1))
    assert at_fault(both, None) == at_fault(both, both) == set(both.objects(EX.S, SH.targetNode)) - {eve}
    assert at_fault(SHAPES + PEOPLE, None) == {EX.ann, EX.bob}


def test_the_report_graph_is_whole_at_any_first_use() -> None:
    def report() -> rdflib.Graph:
        return validate(DATA, shacl_graph=SHAPES)[1]

    size = len(report())
    assert size == len(list(report())) == 18
    assert len(pickle.loads(pickle.dumps(report()))) == len(copy.deepcopy(report())) == size
    assert len(report().add((EX.a, EX.b, EX.c))) == size + 1
    assert len(report().remove((None, SH.focusNode, None))) == size - 2
    assert len(report().query("SELECT * { ?result sh:focusNode :ann }")) == 1
    assert "sh:focusNode :ann" in report().serialize()


@pytest.mark.parametrize(("option", "syntax"), [(True, "turtle"), ("nt", "nt"), ("json-ld", "json-ld")])
def test_the_report_graph_is_serialized(option: bool | str, syntax: str) -> None:
    for shapes in (SHAPES, graph(NAMED)):
        _, report, _ = validate(DATA, shacl_graph=shapes, serialize_report_graph=option)
        assert isinstance(report, bytes)
        assert (None, SH.focusNode, EX.ann) in rdflib.Graph().parse(data=report, format=syntax)


def test_an_ontology_and_rdfs_add_to_the_data() -> None:
    data = graph(":ann a :Student . :bob :takes :logic .")
    ontology = graph(":Student rdfs:subClassOf :Person . :takes rdfs:domain :Student .")
    assert at_fault(data) == set()
    assert at_fault(data, ont_graph=ontology) == {EX.ann}
    assert at_fault(data, ont_graph=ontology, inference="rdfs") == {EX.ann, EX.bob}
    assert len(data) == 2


def test_advanced_applies_the_rules() -> None:
    rule = ":Named sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :name ; sh:object 'Eve' ] ."
    assert at_fault(DATA, SHAPES + rule) == {EX.ann, EX.bob}
    assert at_fault(DATA, SHAPES + rule, advanced=True) == set()


@pytest.mark.parametrize(
    ("severity", "verdicts"),
    [
        ("sh:Info", [False, True, True]),
        ("sh:Warning", [False, False, True]),
        ("sh:Violation", [False, False, False]),
        (":Fatal", [False, False, False]),
    ],
)
def test_milder_results_can_be_allowed(severity: str, verdicts: list[bool]) -> None:
    shapes = SHAPES.replace("sh:minCount", f"sh:severity {severity} ; sh:minCount")
    for options, verdict in zip([{}, {"allow_infos": True}, {"allow_warnings": True}], verdicts, strict=True):
        conforms, report, text = validate(DATA, shacl_graph=shapes, **options)
        assert conforms is verdict
        assert f"Conforms: {verdict}" in text
        assert list(report.objects(None, SH.conforms)) == [Literal(verdict)]
        severities = list(report.objects(None, SH.resultSeverity))
        assert len(severities) == 2
        if options:
            assert ((None, URIRef(f"{SH}conformanceDisallows"), severities[0]) in report) is not verdict


def test_a_warning_in_a_nested_shape_is_a_violation_of_the_outer_one() -> None:
    nested = ":S sh:targetNode :ann ; sh:node [ sh:property [ sh:path :name ; sh:minCount 1 ; sh:severity sh:Warning ] ] ."
    assert at_fault(DATA, PREFIXES + nested, allow_warnings=True) == {EX.ann}


def test_abort_on_first_keeps_one_failure() -> None:
    mild = ":A sh:targetNode :eve ; sh:class :Cat ; sh:severity sh:Warning ."
    assert at_fault(DATA, PREFIXES + mild + NAMED, abort_on_first=True, allow_warnings=True) == {EX.ann}


def test_nodes_and_shapes_are_selected() -> None:
    shapes = graph(NAMED + ":Cat sh:targetNode :eve ; sh:class :Cat .")
    data = graph(PEOPLE)
    data.bind("people", EX)
    for ann in (EX.ann, str(EX.ann), "people:ann"):
        assert at_fault(data, shapes, focus_nodes=[ann]) == {EX.ann}
    assert at_fault(data, shapes, use_shapes=[EX.Cat]) == {EX.eve}
    assert at_fault(data, shapes, use_shapes=[":Cat"], focus_nodes=[EX.bob]) == {EX.bob}
    assert at_fault(data, shapes, use_shapes=[], focus_nodes=[]) == {EX.ann, EX.bob, EX.eve}
    with pytest.raises(UsageError, match="names no shape"):
        at_fault(data, shapes, use_shapes=[EX.Dog])


@pytest.mark.parametrize(
    "options",
    [
        {"inference": "owlrl"},
        {"inference": "both"},
        {"meta_shacl": True},
        {"js": True},
        {"do_owl_imports": True},
        {"sparql_mode": True},
        {"check_dash_result": True},
        {"inplace": True, "advanced": True},
        {"multi_data_graphs_mode": "validate_each"},
    ],
)
def test_an_option_that_would_change_the_answer_is_refused(options: dict[str, Any]) -> None:
    with pytest.raises(UsageError, match=next(iter(options))):
        validate(DATA, shacl_graph=SHAPES, **options)


def test_options_that_change_nothing_are_taken_and_misspelt_ones_are_not() -> None:
    assert at_fault(DATA, meta_shacl=False, js=False, debug=True, inplace=True, inference="none") == {
        EX.ann,
        EX.bob,
    }
    with pytest.raises(TypeError, match="allow_warning"):
        validate(DATA, shacl_graph=SHAPES, allow_warning=True)


def test_an_unknown_verdict_raises() -> None:
    shapes = graph(":S sh:targetClass :Person ; sh:js [ sh:jsFunctionName 'check' ] .")
    with pytest.raises(UnknownError, match="sh:js") as raised:
        validate(DATA, shacl_graph=shapes)
    assert raised.value.diagnostics
    assert at_fault(DATA, Shapes(shapes, allow_skipped=True)) == set()


def test_warnings_are_logged(caplog: pytest.LogCaptureFixture) -> None:
    assert at_fault(DATA, SHAPES.replace("minCount", "mincount")) == set()
    assert "sh:minCount" in caplog.text


def test_a_triple_term_is_reified_for_rdflib() -> None:
    shapes = PREFIXES + ":S sh:targetObjectsOf :says ; sh:nodeKind sh:IRI ."
    _, report, _ = validate(PREFIXES + ":ann :says <<( :bob :age 7 )>> .", shacl_graph=shapes)
    (value,) = report.objects(None, SH.value)
    assert (report.value(value, RDF.subject), report.value(value, RDF.object)) == (EX.bob, Literal(7))


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        ("missing.ttl", InputError, "missing.ttl"),
        (DATA + "\n:ann :name", InputError, "<data>:6"),
        ("https://example.invalid/data.ttl", UsageError, "fetches no files"),
        ([], UsageError, "empty"),
        (None, TypeError, "NoneType"),
        (rdflib.Graph().add((Literal(1), EX.p, EX.o)), UsageError, "IRI or a blank node"),
        (rdflib.Graph().add((EX.s, BNode(), EX.o)), UsageError, "predicate"),
        (rdflib.Graph().add((EX.s, EX.p, rdflib.Variable("o"))), UsageError, "not an RDF term"),
        (rdflib.Graph().add((EX.s, EX.p, Literal("\ud800"))), UsageError, "Unicode"),
    ],
)
def test_bad_data_is_refused(data: Any, error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words):
        validate(data, shacl_graph=SHAPES)


def test_a_name_in_a_graph_of_shapes_is_never_read_as_syntax() -> None:
    shapes = graph(NAMED).add(
        (EX.Named, SH.targetNode, URIRef(f"{EX.x}> . <{EX.Named}> sh:deactivated true . #"))
    )
    with pytest.raises(UsageError, match="not a valid IRI"):
        validate(DATA, shacl_graph=shapes)
