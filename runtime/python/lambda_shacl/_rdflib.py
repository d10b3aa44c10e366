"""Graphs to and from rdflib. Only a caller that has rdflib imports this module."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import rdflib
from rdflib.graph import ReadOnlyGraphAggregate
from rdflib.plugins.stores.memory import Memory

from . import _native
from ._terms import XSD_STRING, BlankNode, Iri, Literal, Term, Triple

Node: TypeAlias = rdflib.URIRef | rdflib.BNode | rdflib.Literal
Statement: TypeAlias = tuple[Node, Node, Node]

# JSON-LD writes a language with a direction as a datatype in this namespace.
_I18N = "https://www.w3.org/ns/i18n#"
# What lsh puts before the label of a blank node that it reads from a text.
_SCOPE = re.compile(r"^[ds]\d+_")


def add_quads(source: rdflib.Graph, quads: _native.Quads) -> None:
    """Adds the triples of a graph, or those of every graph of a dataset."""
    # An aggregate is a `ConjunctiveGraph` whose own store is empty.
    if not isinstance(source, rdflib.ConjunctiveGraph) or isinstance(source, ReadOnlyGraphAggregate):
        _add_triples(source, None, quads)
        return
    default = source.default_graph if hasattr(source, "default_graph") else source.default_context
    _add_triples(default, None, quads)
    for context in list(source.store.contexts()):
        name = context.identifier if isinstance(context, rdflib.Graph) else context
        if name != default.identifier:
            _add_triples(rdflib.Graph(source.store, name), name, quads)


def _add_triples(graph: rdflib.Graph, name: object, quads: _native.Quads) -> None:
    # Iterating over a graph takes several times as long as validating it, so the default store's own index is
    # read where that is possible. It has all of the store's triples, so it is the graph if it has no more.
    index = getattr(graph.store, "_Memory__spo", None)
    if type(graph) is rdflib.Graph and type(graph.store) is Memory and isinstance(index, dict):
        count = len(graph)
        if count == len(graph.store) and quads.add_rdflib_index(index, count, name):
            return
    quads.add_rdflib_triples(graph.triples((None, None, None)), name)


def to_rdflib(graph: _native.Graph) -> rdflib.Graph:
    converted = _with_prefixes(rdflib.Graph(bind_namespaces="core"), graph)
    for statement in _Converter(rdflib.BNode).statements(graph.triples()):
        converted.add(statement)
    return converted


def report_to_rdflib(report: _native.Graph, texts: Iterable[rdflib.Graph], is_of_files: bool) -> rdflib.Graph:
    """The report as a graph that is filled at its first use. `texts` are the graphs that lsh read as text."""
    # The labels of a file mean nothing outside it, and must not meet those of another report.
    scope = str(rdflib.BNode()) if is_of_files else ""

    def blank_node(label: str) -> rdflib.BNode:
        original = rdflib.BNode(_SCOPE.sub("", label, count=1))
        if len(original) < len(label):
            for graph in texts:
                if (original, None, None) in graph or (None, None, original) in graph:
                    return original
        return rdflib.BNode(scope + label)

    store = _DeferredStore(lambda: _Converter(blank_node).statements(report.triples()))
    return _with_prefixes(rdflib.Graph(store, store.graph_name, bind_namespaces="core"), report)


def _with_prefixes(graph: rdflib.Graph, source: _native.Graph) -> rdflib.Graph:
    for prefix, namespace in source.prefixes():
        graph.store.bind(prefix, rdflib.URIRef(namespace))
    return graph


class _Converter:
    """Makes rdflib's terms. It has none for RDF 1.2, so a triple term becomes an `rdf:Statement`."""

    def __init__(self, blank_node: Callable[[str], rdflib.BNode]) -> None:
        self._blank_node = blank_node
        self._nodes: dict[Term, Node] = {}
        self._reifications: list[Statement] = []

    def statements(self, triples: Iterable[Triple]) -> Iterator[Statement]:
        for triple in triples:
            yield self._node(triple.subject), self._node(triple.predicate), self._node(triple.object)
        yield from self._reifications

    def _node(self, term: Term) -> Node:
        node = self._nodes.get(term)
        if node is None:
            node = self._nodes[term] = self._convert(term)
        return node

    def _convert(self, term: Term) -> Node:
        match term:
            case Iri():
                return rdflib.URIRef(term.value)
            case BlankNode():
                return self._blank_node(term.label)
            case Literal():
                return _literal(term)
            case Triple():
                node = rdflib.BNode()
                description = [
                    (node, rdflib.RDF.type, rdflib.RDF.Statement),
                    (node, rdflib.RDF.subject, self._node(term.subject)),
                    (node, rdflib.RDF.predicate, self._node(term.predicate)),
                    (node, rdflib.RDF.object, self._node(term.object)),
                ]
                self._reifications.extend(description)
                return node


def _literal(term: Literal) -> rdflib.Literal:
    if term.direction is not None:
        return rdflib.Literal(term.lexical, datatype=f"{_I18N}{term.language}_{term.direction}")
    if term.language is not None or term.datatype == XSD_STRING:
        return rdflib.Literal(term.lexical, lang=term.language)
    return rdflib.Literal(term.lexical, datatype=term.datatype.value, normalize=False)


class _DeferredStore(Memory):
    """A store that gets its triples when it is first used.

    rdflib takes longer to add the results of a validation than lsh takes to find them, and many callers never
    look at the graph.
    """

    def __init__(self, statements: Callable[[], Iterable[Statement]]) -> None:
        super().__init__()
        self._statements: Callable[[], Iterable[Statement]] | None = statements
        self._lock = threading.Lock()
        self.graph_name = rdflib.BNode()

    def _fill(self) -> None:
        if self._statements is None:
            return
        with self._lock:
            if self._statements is None:
                return
            graph = rdflib.Graph(self, self.graph_name)
            for statement in self._statements():
                super().add(statement, graph)
            self._statements = None

    def add(self, *arguments: Any, **options: Any) -> None:
        self._fill()
        super().add(*arguments, **options)

    def remove(self, *arguments: Any, **options: Any) -> None:
        self._fill()
        super().remove(*arguments, **options)

    def triples(self, *arguments: Any, **options: Any) -> Any:
        self._fill()
        return super().triples(*arguments, **options)

    def contexts(self, *arguments: Any, **options: Any) -> Any:
        self._fill()
        return super().contexts(*arguments, **options)

    def __len__(self, context: Any = None) -> int:
        self._fill()
        return super().__len__(context)

    def __getstate__(self) -> dict[str, Any]:
        self._fill()
        return {name: value for name, value in vars(self).items() if name != "_lock"}
