"""Where RDF comes from: files, texts, and the graphs of other libraries."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from . import _native
from ._errors import UsageError
from ._graph import Graph

StrPath: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Text:
    """The content of a file. Messages call it `name`, and relative paths in it start from that name's folder."""

    content: str | bytes = field(repr=False)
    name: str | None = None


class RdflibGraph(Protocol):
    """An `rdflib.Graph` or `rdflib.Dataset`, described so that a type checker needs no rdflib."""

    def triples(self, pattern: Any, /) -> Iterable[Any]: ...


class OxigraphDataset(Protocol):
    """A `pyoxigraph.Store` or `pyoxigraph.Dataset`."""

    def __iter__(self) -> Iterator[Any]: ...

    def __contains__(self, quad: Any, /) -> bool: ...

    def add(self, quad: Any, /) -> None: ...


Source: TypeAlias = StrPath | Text | Graph | RdflibGraph | OxigraphDataset


def is_instance(value: object, module: str, name: str) -> bool:
    """Whether `value` has a class of an optional library. If nobody has imported that, it cannot."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, getattr(library, name))


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike | Text)


def quads_of(source: Any) -> _native.Quads:
    """A copy of a graph, a dataset or a store."""
    quads = _native.Quads()
    if isinstance(source, Graph):
        quads.add_graph(source._native)
    elif is_instance(source, "rdflib", "Graph"):
        from ._rdflib import add_quads

        add_quads(source, quads)
    elif is_instance(source, "pyoxigraph", "Store"):
        quads.add_n_quads(source.dump(format=sys.modules["pyoxigraph"].RdfFormat.N_QUADS))
    elif is_instance(source, "pyoxigraph", "Dataset"):
        pyoxigraph = sys.modules["pyoxigraph"]
        quads.add_n_quads(pyoxigraph.serialize(source, format=pyoxigraph.RdfFormat.N_QUADS))
    else:
        raise TypeError(
            "RDF is given as a path, a `Text`, or a graph of lsh, rdflib or pyoxigraph, "
            f"and not as `{type(source).__name__}`"
        )
    return quads


def as_text(source: Any, name: str | None = None) -> Text:
    """A graph, a dataset or a store as TriG, with its prefixes."""
    prefixes = []
    if isinstance(source, Graph):
        prefixes = source._native.prefixes()
    elif is_instance(source, "rdflib", "Graph"):
        prefixes = [(prefix, str(namespace)) for prefix, namespace in source.namespaces()]
    return Text(quads_of(source).trig(prefixes), name)


def as_path(path: StrPath) -> str:
    text = os.fspath(path)
    if "\n" in text:
        raise UsageError(
            "a string is the path of a file, and this one has several lines; give a text as `Text(…)`"
        )
    if text.startswith(("http://", "https://")):
        # The rest of the URL is left out, since it may hold a key.
        address = text.partition("?")[0]
        raise UsageError(
            f"lsh fetches no files, so download `{address}` first; for SPARQL see `Data.from_endpoint`"
        )
    return text


class FileSet:
    """Gives every source a path, since lsh reads files. Those that are not on the disk are kept in memory."""

    def __init__(self) -> None:
        self._texts: dict[str, bytes] = {}

    def add(self, source: Source, role: str) -> str:
        """The path of `source`. A text without a name is named after its `role`."""
        if isinstance(source, str | os.PathLike):
            return as_path(source)
        text = source if isinstance(source, Text) else as_text(source)
        content = text.content.encode() if isinstance(text.content, str) else text.content
        name = text.name or self._unused_name(role)
        if self._texts.setdefault(name, content) != content:
            raise UsageError(f"two different texts have the name `{name}`")
        return name

    def _unused_name(self, role: str) -> str:
        name = f"<{role}>"
        number = 1
        while name in self._texts:
            number += 1
            name = f"<{role} {number}>"
        return name

    def loader(
        self,
        base: str | None = None,
        lenient: bool = False,
        contexts: Mapping[str, StrPath] | None = None,
        shapes: _native.Files | None = None,
    ) -> _native.Files:
        context_paths = {url: os.fspath(path) for url, path in (contexts or {}).items()}
        return _native.Files(self._texts, base, lenient, context_paths, shapes)
