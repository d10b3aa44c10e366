"""Converting values between lsh and Python. A value's type decides its class, so a column has one class."""

import dataclasses
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

from . import _times
from ._errors import ConversionError, UsageError
from ._graph import Graph
from ._terms import XSD, XSD_STRING, BlankNode, Iri, LangString, Literal, Term, Triple

# A type in the JSON form that the Rust library gives it.
Type: TypeAlias = Mapping[str, Any]
Reader: TypeAlias = Callable[[Any], Any]

XSD_BOOLEAN = Iri(XSD + "boolean")
XSD_INTEGER = Iri(XSD + "integer")
XSD_DECIMAL = Iri(XSD + "decimal")
XSD_DOUBLE = Iri(XSD + "double")
XSD_FLOAT = Iri(XSD + "float")

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class Record(Mapping[str, Any]):
    """A record, or a row of a query. A field is `row.name`, or `row["name"]`, which works for any name."""

    __slots__ = ("_fields",)

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def __getattribute__(self, name: str) -> Any:
        # A field called `values` or `items` comes before the method. `keys` is what `dict(row)` relies on.
        fields = object.__getattribute__(self, "_fields")
        if name in fields and name != "keys" and not name.startswith("_"):
            return fields[name]
        return object.__getattribute__(self, name)

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __eq__(self, other: object) -> bool:
        return self._fields == dict(other) if isinstance(other, Mapping) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._fields.items()))

    def __reduce__(self) -> tuple[type["Record"], tuple[dict[str, Any]]]:
        return Record, (self._fields,)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._fields.items())
        return f"Record({fields})"


def reader(type_: Type, keeps_terms: bool) -> Reader:
    """The function that converts what the native module gives for a value of `type_`."""
    match type_["type"]:
        case "node" if not keeps_terms and type_["kind"] in _LITERAL_READERS:
            return _checked(type_["kind"])
        case "list":
            read_item = reader(type_["item"], keeps_terms)
            return lambda items: [read_item(item) for item in items]
        case "option":
            read_content = reader(type_["content"], keeps_terms)
            return lambda content: None if content is None else read_content(content)
        case "record":
            fields = [(field["name"], reader(field["type"], keeps_terms)) for field in type_["fields"]]
            return lambda record: Record({name: read(record[name]) for name, read in fields})
        case "graph":
            return Graph
        case _:
            return lambda term: term


def _checked(kind: str) -> Reader:
    read = _LITERAL_READERS[kind]

    def read_checked(term: Term) -> object:
        try:
            if isinstance(term, Literal):
                return read(term)
        except ConversionError:
            raise
        except (ValueError, KeyError, ArithmeticError):
            pass
        raise ConversionError(
            f"{term} is no `{kind}`, so the data breaks a constraint that was not validated"
        )

    return read_checked


def _read_text(literal: Literal) -> str:
    if literal.language is None:
        return literal.lexical
    return LangString(literal.lexical, literal.language, literal.direction)


def _read_int(literal: Literal) -> int:
    # `int` refuses a text of some thousands of digits, and `Decimal` does not.
    if len(literal.lexical) > 100:
        return int(Decimal(literal.lexical))
    return int(literal.lexical)


def _read_number(literal: Literal) -> int | Decimal | float:
    if literal.datatype in (XSD_DOUBLE, XSD_FLOAT):
        return float(literal.lexical)
    if literal.datatype == XSD_DECIMAL:
        return Decimal(literal.lexical)
    return _read_int(literal)


_LITERAL_READERS: dict[str, Callable[[Literal], object]] = {
    "string": _read_text,
    "text": _read_text,
    "int": _read_int,
    "decimal": lambda literal: Decimal(literal.lexical),
    "double": lambda literal: float(literal.lexical),
    "number": _read_number,
    "bool": lambda literal: _TRUTHS[literal.lexical.strip()],
    "date": _times.read_date,
    "dateTime": _times.read_date_time,
}


def write(value: object, type_: Type) -> object:
    """`value` as terms, lists, dictionaries and `None`. lsh then checks that against `type_`."""
    if value is None:
        return None
    match type_["type"]:
        case "option":
            return write(value, type_["content"])
        case "list":
            if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
                raise UsageError(f"a list is needed, and this is {value!r}")
            return [write(item, type_["item"]) for item in value]
        case "record":
            return _write_record(value, type_["fields"])
        case "function" | "graph":
            raise UsageError(f"a {type_['type']} cannot be passed here")
        case _:
            return _write_node(value, type_.get("kind"))


def _write_record(value: object, fields: Iterable[Type]) -> dict[str, object]:
    if isinstance(value, Mapping):
        given = dict(value)
    elif dataclasses.is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        raise UsageError(f"a record is needed, as a mapping or a dataclass, and this is {value!r}")
    record = {}
    for field in fields:
        name = field["name"]
        if name not in given and field["type"]["type"] != "option":
            raise UsageError(f"the field `{name}` is missing from {value!r}")
        record[name] = write(given.get(name), field["type"])
    return record


def _write_node(value: object, kind: str | None) -> Term:
    # Python's types let an `int` stand for a `float`.
    if kind == "double" and isinstance(value, int) and not isinstance(value, bool):
        return Literal(_digits(value), XSD_DOUBLE)
    return as_term(value)


def as_term(value: object) -> Term:
    """The term for a Python value, or for a term of rdflib or pyoxigraph."""
    if isinstance(value, Iri | BlankNode | Literal | Triple):
        return value
    # rdflib's terms are strings, so they must be recognised first.
    foreign = _rdflib_term(value) or _pyoxigraph_term(value)
    if foreign is not None:
        return foreign
    match value:
        case LangString():
            return Literal(str(value), language=value.language, direction=value.direction)
        case str():
            return Literal(value)
        case bool():
            return Literal("true" if value else "false", XSD_BOOLEAN)
        case int():
            return Literal(_digits(value), XSD_INTEGER)
        case Decimal() if value.is_finite():
            return Literal(format(value, "f"), XSD_DECIMAL)
        case float():
            return Literal(_double(value), XSD_DOUBLE)
        case date():
            return _times.write(value)
        case _:
            raise UsageError(f"{value!r} has no form as an RDF term")


def _digits(integer: int) -> str:
    return format(Decimal(integer), "f")


def _double(number: float) -> str:
    if math.isnan(number):
        return "NaN"
    if math.isinf(number):
        return "INF" if number > 0 else "-INF"
    return repr(float(number))


def _rdflib_term(value: Any) -> Term | None:
    rdflib = sys.modules.get("rdflib")
    if rdflib is None or not isinstance(value, str):
        return None
    text = str(value)
    if isinstance(value, rdflib.URIRef):
        return Iri(text)
    if isinstance(value, rdflib.BNode):
        return BlankNode(text)
    if isinstance(value, rdflib.Literal):
        datatype = XSD_STRING if value.datatype is None else Iri(str(value.datatype))
        return Literal(text, datatype, value.language)
    return None


def _pyoxigraph_term(value: Any) -> Term | None:
    pyoxigraph = sys.modules.get("pyoxigraph")
    if pyoxigraph is None:
        return None
    if isinstance(value, pyoxigraph.NamedNode):
        return Iri(value.value)
    if isinstance(value, pyoxigraph.BlankNode):
        return BlankNode(value.value)
    if isinstance(value, pyoxigraph.Literal):
        direction = getattr(value, "direction", None)
        return Literal(value.value, Iri(value.datatype.value), value.language, direction and direction.value)
    if isinstance(value, pyoxigraph.Triple):
        subject = as_term(value.subject)
        if isinstance(subject, Iri | BlankNode):
            return Triple(subject, Iri(value.predicate.value), as_term(value.object))
    return None
