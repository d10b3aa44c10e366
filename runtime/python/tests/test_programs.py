"""Typed queries and programs, and the values that pass between them and Python."""

import pickle
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import pyoxigraph
import pytest
from support import EX, UNIVERSITY, ex, graph, turtle

from lambda_shacl import (
    BlankNode,
    ConversionError,
    Data,
    DataError,
    Error,
    InexactDate,
    InexactDateTime,
    InputError,
    Iri,
    LangString,
    Literal,
    Parameter,
    Program,
    Query,
    Shapes,
    Text,
    Triple,
    UsageError,
)

XSD = "http://www.w3.org/2001/XMLSchema#"
AGES = "SELECT ?p ?name ?age { ?p a :Student ; :name ?name OPTIONAL { ?p :age ?age } } ORDER BY ?name"


def program(source: str, shapes: Shapes | None = None) -> Program:
    return Program(Text("prefix : <http://example.org/>;" + source), shapes=shapes)


def value_of(constraint: str, written: str, terms: bool = False) -> object:
    """What a query gives for a value that is `written` so, and whose shape has `constraint`."""
    shapes = Shapes(turtle(f":S sh:targetObjectsOf :p ; {constraint} ."))
    (row,) = Query(Text("SELECT ?v { :s :p ?v }"), shapes, terms=terms).run(turtle(f":s :p {written} ."))
    return row.v


def test_a_query_gives_rows(shapes: Shapes, data: Data) -> None:
    bob, carol = shapes.query(AGES).run(data)
    assert (bob.p, bob.name, bob["age"]) == (ex("bob"), "Bob", 27)
    assert dict(carol) == {"p": ex("carol"), "name": "Carol", "age": None}
    assert pickle.loads(pickle.dumps(bob)) == bob
    assert shapes.query("ASK { :bob a :Student }").run(data) is True
    made = shapes.query("CONSTRUCT { ?p :called ?n } { ?p a :Student ; :name ?n }").run(data)
    assert Triple(ex("bob"), ex("called"), Literal("Bob")) in made
    assert made.to_rdflib().isomorphic(graph(made.turtle()))


def test_a_query_is_read_from_a_file_of_any_name(shapes: Shapes, data: Data, tmp_path: Path) -> None:
    for name in ("ages.rq", "ages.txt"):
        (tmp_path / name).write_text(AGES)
        assert len(Query(tmp_path / name, shapes).run(data)) == 2
    with pytest.raises(UsageError, match="Text"):
        Query(AGES, shapes)


def test_a_column_may_have_the_name_of_a_method(shapes: Shapes, data: Data) -> None:
    (row,) = shapes.query("SELECT (1 AS ?items) (2 AS ?keys) {}").run(data)
    assert (row.items, row["keys"], dict(row)) == (1, 2, {"items": 1, "keys": 2})


def test_the_gate_makes_the_types_true(shapes: Shapes) -> None:
    broken = Data(UNIVERSITY / "data.ttl", turtle(":carol :age 'old' ."))
    with pytest.raises(DataError) as raised:
        shapes.query(AGES).run(broken)
    assert [result.value for result in raised.value.results] == [Literal("old")]
    assert raised.value.diagnostics[0].code == "E0301"
    assert len(shapes.query("SELECT ?s { ?s a :Student }").run(broken)) == 2
    with pytest.raises(DataError):
        Query(Text("SELECT ?s { ?s a :Student }"), shapes, validation="all").run(broken)
    with pytest.raises(ConversionError, match="not validated"):
        Query(Text(AGES), shapes, validation="none").run(broken)


def test_a_query_has_parameters(shapes: Shapes, data: Data) -> None:
    query = shapes.query("# param who : iri\nSELECT ?name { ${who} a :Person ; :name ?name }")
    assert [parameter.name for parameter in query.parameters] == ["who"]
    for bob in (ex("bob"), EX.bob, pyoxigraph.NamedNode(str(EX.bob))):
        assert query.run(data, who=bob) == [{"name": "Bob"}]


@pytest.mark.parametrize(
    ("constraint", "written", "expected"),
    [
        ("sh:datatype xsd:string", "'http://example.org/a'", "http://example.org/a"),
        ("sh:nodeKind sh:IRI", ":a", ex("a")),
        ("sh:nodeKind sh:BlankNode", "_:a", BlankNode("a")),
        ("sh:datatype xsd:integer", "-007", -7),
        pytest.param("sh:datatype xsd:integer", "1" + "0" * 5000, 10**5000, id="huge"),
        (
            "sh:datatype xsd:decimal",
            "0.10000000000000000000000000000001",
            Decimal("0.10000000000000000000000000000001"),
        ),
        ("sh:datatype xsd:double", "'-INF'^^xsd:double", float("-inf")),
        ("sh:datatype xsd:boolean", "'1'^^xsd:boolean", True),
        ("sh:datatype xsd:date", "'2024-02-29'^^xsd:date", date(2024, 2, 29)),
        (
            "sh:datatype xsd:dateTime",
            "'2024-12-31T24:00:00'^^xsd:dateTime",
            datetime.fromisoformat("2025-01-01"),
        ),
        (
            "sh:datatype xsd:dateTime",
            "'2024-01-01T10:00:00.5000000-03:30'^^xsd:dateTime",
            datetime(2024, 1, 1, 10, 0, 0, 500000, timezone(-timedelta(hours=3, minutes=30))),
        ),
        ("sh:datatype xsd:gYear", "'2024'^^xsd:gYear", Literal("2024", Iri(XSD + "gYear"))),
        ("sh:nodeKind sh:Literal", "'a'@en--rtl", Literal("a", language="en", direction="rtl")),
        ("sh:not [ sh:hasValue 1 ]", "<<( :a :b 'c' )>>", Triple(ex("a"), ex("b"), Literal("c"))),
    ],
)
def test_a_value_has_the_class_of_its_type(constraint: str, written: str, expected: object) -> None:
    value = value_of(constraint, written)
    assert type(value) is type(expected)
    assert value == expected
    assert program("let same (x : node) = x;").start().call("same", expected) is not None


def test_what_python_has_no_place_for_is_kept() -> None:
    cases = [
        ("sh:languageIn ('fr')", "'chat'@fr", LangString, "chat"),
        ("sh:datatype xsd:date", "'2024-01-31+09:00'^^xsd:date", InexactDate, date(2024, 1, 31)),
        (
            "sh:datatype xsd:dateTime",
            "'2024-01-31T00:00:00.1234567Z'^^xsd:dateTime",
            InexactDateTime,
            datetime(2024, 1, 31, 0, 0, 0, 123456, timezone.utc),
        ),
    ]
    echo = program("param x : node; x")
    for constraint, written, expected_class, expected in cases:
        value = pickle.loads(pickle.dumps(value_of(constraint, written)))
        assert (type(value), value) == (expected_class, expected)
        assert echo.run(x=value) == value_of(constraint, written, terms=True)
    assert echo.run(x=value + timedelta(days=1)).lexical == "2024-02-01T00:00:00.123456+00:00"


@pytest.mark.parametrize("year", ["0000", "-0044", "10000"])
def test_a_year_that_python_cannot_hold_raises(year: str) -> None:
    written = f"'{year}-03-15'^^xsd:date"
    with pytest.raises(ConversionError, match=year):
        value_of("sh:datatype xsd:date", written)
    assert value_of("sh:datatype xsd:date", written, terms=True) == Literal(
        f"{year}-03-15", Iri(XSD + "date")
    )


@pytest.mark.parametrize("source", ["fun (x : int) -> x", "let x : int option option = some none; x"])
def test_a_value_without_a_form_in_python_raises(source: str) -> None:
    with pytest.raises(ConversionError):
        program(source).run()


@pytest.mark.parametrize(
    ("type_", "value"),
    [
        ("string", '"} DROP ALL # \\ \n \0'),
        ("int", -(10**30)),
        ("datatype xsd:byte", 5),
        ("decimal", Decimal("1E+3")),
        ("datatype xsd:decimal", 5),
        ("double", 1e-7),
        ("double", 2),
        ("datatype xsd:float", 0.5),
        ("double", float("inf")),
        ("bool", False),
        ("date", date(33, 4, 3)),
        ("dateTime", datetime(2024, 1, 1, tzinfo=timezone.utc)),
        ("int option", None),
        ("int option list", [1, None]),
        ("{ a : int, b : iri list } list", [{"a": 1, "b": [ex("a")]}]),
        ("node", Triple(BlankNode("b"), ex("p"), Triple(ex("s"), ex("p"), Literal("o")))),
    ],
)
def test_an_argument_comes_back_as_it_went(type_: str, value: object) -> None:
    assert program(f"param x : {type_}; x").run(x=value) == value


@pytest.mark.parametrize(
    ("type_", "value"),
    [
        ("iri", "http://example.org/a"),
        ("iri", Iri("http://example.org/a> <b")),
        ("string", ex("a")),
        ("string", EX.a),
        ("int", "5"),
        ("int", True),
        ("int", 1.5),
        ("int", None),
        ("datatype xsd:byte", 300),
        ("decimal", Decimal("NaN")),
        ("date", datetime(2024, 1, 1, tzinfo=timezone.utc)),
        ("string list", "abc"),
        ("{ a : int }", {"b": 1}),
        ("text", LangString("a", "not a tag")),
        ("node", object()),
        ("graph", None),
    ],
)
def test_an_argument_of_another_type_is_refused(type_: str, value: object) -> None:
    with pytest.raises(Error, match="`x`"):
        program(f"param x : {type_}; 1").run(x=value)


def test_parameters_are_listed_and_named() -> None:
    scaled = program("param data : int; param factor : int = 2; data * factor")
    assert scaled.parameters == (Parameter("data", "int", True), Parameter("factor", "int", False))
    assert (scaled.result_type, scaled.run(data=4)) == ("int", 8)
    with pytest.raises(InputError, match="`data`"):
        scaled.run()
    with pytest.raises(UsageError, match="no parameter `fator`"):
        scaled.run(data=4, fator=3)


def test_tables_and_graphs_are_arguments(tmp_path: Path) -> None:
    @dataclass
    class Row:
        n: int

    table = tmp_path / "rows.csv"
    table.write_text("n\n1\n2\n")
    numbers = program("param rows : { n : int } list; map (fun row -> row.n) rows")
    for rows in (table, Text("n\n1\n2\n"), (Row(1), Row(2))):
        assert numbers.run(rows=rows) == [1, 2]
    subjects = program("param g : graph; query { SELECT DISTINCT ?s FROM ${g} { ?s :age 27 } }")
    for source in (graph(":bob :age 27 ."), turtle(":bob :age 27 ."), str(UNIVERSITY / "data.ttl")):
        assert subjects.run(Data(), g=source) == [{"s": ex("bob")}]


def test_functions_are_called_on_one_instance(shapes: Shapes, data: Data) -> None:
    instance = program("let courses (s : class :Student) = map (fun c -> c.name) s.takes;", shapes).start(
        data
    )
    assert instance.call("courses", ex("bob")) == ["Logic"]
    with pytest.raises(Error, match="alice"):
        instance.call("courses", ex("alice"))
    with pytest.raises(UsageError, match="number of its arguments is 1"):
        instance.call("courses")
    assert sorted(instance.call("courses", ex("carol"))) == ["Compilers", "Logic"]


def test_a_program_reads_the_files_that_it_names(tmp_path: Path) -> None:
    (tmp_path / "data.ttl").write_text(turtle(":a :p :b .").content)
    source = Text('import "lib.lsh"; data "data.ttl"; count', str(tmp_path / "main.lsh"))
    library = "let count = length (query { SELECT * { ?s ?p ?o } });"
    assert Program(source, files={str(tmp_path / "lib.lsh"): library}).run() == 1


def test_a_query_without_data_is_refused(shapes: Shapes) -> None:
    with pytest.raises(UsageError, match="declares no data"):
        shapes.query(AGES).run()


def test_a_type_error_has_its_place(shapes: Shapes) -> None:
    with pytest.raises(InputError, match="age") as raised:
        program("\nlet age (p : class :Person) = p.age + 1;", shapes)
    assert (raised.value.diagnostics[0].file, raised.value.diagnostics[0].line) == ("<program>", 2)


def test_printing_goes_to_sys_stdout(capsys: pytest.CaptureFixture[str]) -> None:
    program('print "λ"').run()
    assert capsys.readouterr().out == "λ\n"
