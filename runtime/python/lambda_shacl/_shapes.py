"""Shapes that are read once, and the questions that can be asked of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

from . import _native
from ._answers import Decision, Diff, read_decision, read_diff
from ._data import DataLike, as_data
from ._errors import Diagnostic, UsageError, log_warnings
from ._report import Report
from ._sources import FileSet, Source, StrPath, Text, is_instance
from ._terms import Iri, Term
from ._values import as_term

if TYPE_CHECKING:
    from ._program import Query


@dataclass(frozen=True, slots=True)
class ValidationOptions:
    """What the native module needs to know about one validation. Nodes and shapes are written as in Turtle."""

    rdfs: bool
    rules: bool
    focus_nodes: list[str]
    shapes: list[str]
    allow_warnings: bool
    allow_infos: bool
    first_result_only: bool = False


class Shapes:
    """One shapes graph, made of some files, texts and graphs. It is read once, and threads can share it.

    The `rdfs:subClassOf` triples of `hierarchy` join all data. With `allow_skipped`, answers are about the
    constraints that lsh can check, even if another could change them. With `strict`, a slip in the input turns a
    yes into unknown. The other options are those of `Data`.
    """

    def __init__(
        self,
        *sources: Source,
        hierarchy: Source | Iterable[Source] = (),
        allow_skipped: bool = False,
        strict: bool = False,
        base: str | None = None,
        lenient: bool = False,
        contexts: Mapping[str, StrPath] | None = None,
    ) -> None:
        if not sources:
            raise UsageError("shapes need at least one file, text or graph")
        files = FileSet()
        paths = [files.add(source, "shapes") for source in sources]
        hierarchy_paths = [files.add(source, "hierarchy") for source in listed(hierarchy)]
        self._files = files.loader(base, lenient, contexts)
        self._native = _native.Shapes(self._files, paths, hierarchy_paths, allow_skipped, strict)

    @classmethod
    def from_text(cls, text: str | bytes) -> Shapes:
        """The shapes of a text, in any syntax that lsh reads."""
        return cls(Text(text))

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is ill-formed, misspelt or not evaluated in the shapes."""
        return tuple(self._native.warnings(False))

    def validate(
        self,
        data: DataLike,
        *,
        ontology: DataLike | None = None,
        rdfs: bool = False,
        rules: bool = False,
        focus_nodes: Iterable[Term | str] | None = None,
        shapes: Iterable[Iri | str] | None = None,
        allow_warnings: bool = False,
        allow_infos: bool = False,
    ) -> Report:
        """Validates `data`, which is left as it is.

        An `ontology` joins the data, and its own nodes are not validated. `rdfs` and `rules` first add what RDFS
        and the shapes' `sh:rule`s derive. `focus_nodes` and `shapes` narrow the validation, and a string among
        them is a name such as `ex:bob`. `allow_infos` lets data with results of `sh:Info` conform, and
        `allow_warnings` those of `sh:Warning` too.
        """
        options = ValidationOptions(
            rdfs=rdfs,
            rules=rules,
            focus_nodes=_selection("focus_nodes", focus_nodes),
            shapes=_selection("shapes", shapes),
            allow_warnings=allow_warnings,
            allow_infos=allow_infos,
        )
        return self._validate(data, ontology, options)

    def _validate(self, data: DataLike, ontology: DataLike | None, options: ValidationOptions) -> Report:
        native_ontology = None if ontology is None else as_data(ontology)._native
        return Report(self._native.validate(as_data(data)._native, native_ontology, options), self._native)

    def contains(self, sub: Iri | str, sup: Iri | str) -> Decision:
        """Whether every node of the shape `sub` has the shape `sup`, in every graph that conforms.

        A string is a shape as a program would write it, such as `ex:PersonShape` or `class ex:Student`.
        """
        return read_decision(self._native.contains(written(sub), written(sup)))

    def satisfiable(self, shape: Iri | str) -> Decision:
        """Whether some node of some conforming graph has `shape`."""
        return read_decision(self._native.satisfiable(written(shape)))

    def diff(self, new: Shapes | Source) -> Diff:
        """Compares these shapes, as the old version, with `new`."""
        if not isinstance(new, Shapes):
            new = Shapes(new)
            log_warnings(new.warnings)
        return read_diff(self._native.diff(new._native))

    def query(self, text: str) -> Query:
        """Checks the SPARQL query `text` against these shapes, whose prefixes it may use."""
        from ._program import Query

        return Query(Text(text), self)


def listed(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several as a list. Graphs are iterable too, so only Python's own collections are several."""
    if isinstance(sources, list | tuple | set | frozenset | Iterator | ValuesView):
        return list(sources)
    return [cast(Source, sources)]


def written(node: object) -> str:
    """A term as in Turtle. A plain string is taken to be written already."""
    if isinstance(node, str) and not is_instance(node, "rdflib.term", "Identifier"):
        return node
    return str(as_term(node))


def _selection(option: str, nodes: Iterable[object] | None) -> list[str]:
    if nodes is None:
        return []
    if isinstance(nodes, str):
        raise UsageError(f"`{option}` takes a list, and not one name")
    selected = [written(node) for node in nodes]
    if not selected:
        raise UsageError(f"`{option}` is empty, so there is nothing to validate; `None` validates everything")
    return selected
