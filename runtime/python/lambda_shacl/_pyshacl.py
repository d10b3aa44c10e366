"""`validate`, with the arguments and the result of pySHACL's function of that name."""

from __future__ import annotations

import importlib.util
import os
import re
from collections.abc import Iterable, Sequence
from typing import IO, Any, TypeAlias
from urllib.parse import urlsplit

from ._data import Data
from ._errors import UsageError, log_warnings
from ._report import Report
from ._shapes import Shapes, ValidationOptions, listed, written
from ._sources import Source, Text, as_text, is_file, is_instance

GraphInput: TypeAlias = Source | bytes | IO[str] | IO[bytes]

# lsh tells these syntaxes from the content. Any other format is left to rdflib.
_OWN_FORMATS = {
    *("auto", "turtle", "ttl", "text/turtle", "trig", "application/trig"),
    *("nt", "nt11", "ntriples", "application/n-triples", "nquads", "application/n-quads"),
    *("xml", "application/rdf+xml", "json-ld", "application/ld+json", "shaclc"),
}

# The options of pySHACL that would change the answer, each with what to do in its place.
_UNSUPPORTED = {
    "meta_shacl": "lsh refuses or warns about ill-formed shapes by itself, so leave it out",
    "js": "lsh runs no JavaScript",
    "do_owl_imports": "lsh follows the imports of local files by itself and fetches none; give the others in a list",
    "sparql_mode": "give `Data.from_endpoint(url)` as the data",
    "check_dash_result": "lsh does not run DASH test cases",
}

# These change no answer here: lsh has no limit on depth, and always applies rules until they add nothing.
_IGNORED = {"debug", "max_validation_depth", "iterate_rules"}

_DOCUMENT_START = re.compile(r"[#@<{\[]|_:|(?i:prefix|base)\s.*<")


def validate(
    data_graph: Data | GraphInput | Sequence[GraphInput],
    *,
    shacl_graph: Shapes | GraphInput | Sequence[GraphInput] | None = None,
    ont_graph: Data | GraphInput | Sequence[GraphInput] | None = None,
    advanced: bool | None = False,
    inference: str | None = None,
    inplace: bool | None = False,
    abort_on_first: bool | None = False,
    allow_infos: bool | None = False,
    allow_warnings: bool | None = False,
    focus_nodes: Iterable[object] | None = None,
    use_shapes: Iterable[object] | None = None,
    serialize_report_graph: bool | str | None = False,
    data_graph_format: str | None = None,
    shacl_graph_format: str | None = None,
    ont_graph_format: str | None = None,
    multi_data_graphs_mode: str | None = None,
    **options: object,
) -> tuple[bool, Any, str]:
    """Validates `data_graph`, and gives whether it conforms, the report graph, and the report as text.

    The report graph is an `rdflib.Graph`, or bytes with `serialize_report_graph`. Without rdflib it is a `Graph` of
    this package. An option that lsh lacks raises `UsageError`, and an unknown verdict `UnknownError`. Warnings go
    to the logger `lambda_shacl`.
    """
    abort_on_error = options.pop("abort_on_error", False)
    _check_options(options)
    if inference not in (None, False, "", "none", "rdfs"):
        raise UsageError(f'lsh does not support `inference={inference!r}`; it has "rdfs" and "none"')
    if inplace and (advanced or inference == "rdfs" or ont_graph is not None):
        raise UsageError("lsh does not support `inplace`, since it never changes the data")
    if (multi_data_graphs_mode or "combine").lower() != "combine":
        raise UsageError('`multi_data_graphs_mode` can only be "combine"; call `validate` for each graph')

    inputs = _Inputs(data_graph, data_graph_format, shacl_graph, shacl_graph_format)
    if ont_graph is not None and not isinstance(ont_graph, Data):
        ont_graph = _load(_sources(ont_graph, ont_graph_format))
    validation = ValidationOptions(
        rdfs=inference == "rdfs",
        rules=bool(advanced),
        focus_nodes=_names(focus_nodes, data_graph),
        shapes=_names(use_shapes, shacl_graph),
        allow_warnings=bool(allow_warnings),
        allow_infos=bool(allow_infos),
        first_result_only=bool(abort_on_first or abort_on_error),
    )
    if not isinstance(shacl_graph, Shapes):
        log_warnings(inputs.shapes._native.warnings(validation.rules))
    report = inputs.shapes._validate(inputs.data, ont_graph, validation)
    log_warnings(report.warnings)
    return report.conforms, _report_graph(report, inputs, serialize_report_graph), _text(report)


def _check_options(options: dict[str, object]) -> None:
    for name, value in options.items():
        if name in _UNSUPPORTED:
            if value:
                raise UsageError(f"lsh does not support `{name}`: {_UNSUPPORTED[name]}")
        elif name not in _IGNORED:
            raise TypeError(f"validate() got an unexpected keyword argument {name!r}")


class _Inputs:
    """The data and the shapes of one call."""

    def __init__(self, data: Any, data_format: str | None, shapes: Any, shapes_format: str | None) -> None:
        data_sources = [] if isinstance(data, Data) else _sources(data, data_format)
        self.is_data_from_files = bool(data_sources) and all(map(is_file, data_sources))
        # lsh relabels the blank nodes of a graph that it reads as text, and the report has to undo that.
        read_as_text = list(data_sources) if len(data_sources) > 1 else []
        if isinstance(shapes, Shapes):
            self.shapes = shapes
        elif shapes is not None and shapes is not data:
            shapes_sources = _sources(shapes, shapes_format)
            read_as_text.extend(shapes_sources)
            self.shapes = Shapes(*shapes_sources)
        elif data_sources:
            read_as_text = data_sources
            # Shapes share their blank nodes with the data if lsh sees that both are one file.
            data_sources = [_as_file(source, number) for number, source in enumerate(data_sources)]
            self.shapes = Shapes(*data_sources)
        else:
            raise UsageError("loaded `Data` cannot serve as its own shapes, so give `shacl_graph`")
        self.data = data if isinstance(data, Data) else _load(data_sources)
        self.read_as_text: list[Any] = [
            graph for graph in read_as_text if is_instance(graph, "rdflib", "Graph")
        ]


def _as_file(source: Source, number: int) -> Source:
    name = f"<data {number + 1}>" if number else "<data>"
    if isinstance(source, Text):
        return Text(source.content, source.name or name)
    return source if is_file(source) else as_text(source, name)


def _load(sources: list[Source]) -> Data:
    data = Data(*sources)
    log_warnings(data.warnings)
    return data


def _sources(given: Any, syntax: str | None) -> list[Source]:
    # An open file is an iterator, and yet one source.
    items = [given] if hasattr(given, "read") else listed(given)
    if not items:
        raise UsageError("the list of graphs is empty")
    return [_parsed(_source(item), syntax) for item in items]


def _source(given: Any) -> Any:
    """Tells a path from a text, since pySHACL takes both as a string."""
    if hasattr(given, "read"):
        name = getattr(given, "name", None)
        return Text(given.read(), name if isinstance(name, str) else None)
    if isinstance(given, bytes):
        is_path = b"\n" not in given and b"\0" not in given and os.path.exists(given)
        return os.fsdecode(given) if is_path else Text(given)
    if not isinstance(given, str):
        return given
    if "\n" in given or not given.strip():
        return Text(given)
    if given.startswith("file:"):
        from urllib.request import url2pathname

        return url2pathname(urlsplit(given).path)
    if _DOCUMENT_START.match(given.lstrip()) and not os.path.exists(given):
        return Text(given)
    return str(given)


def _parsed(source: Any, syntax: str | None) -> Any:
    if syntax is None or syntax.lower() in _OWN_FORMATS or not is_file(source):
        return source
    rdflib = _rdflib_for(f"reading the format {syntax!r}")
    if syntax not in (plugin.name for plugin in rdflib.plugin.plugins(kind=rdflib.parser.Parser)):
        raise UsageError(f"neither lsh nor rdflib reads the format {syntax!r}")
    dataset = rdflib.Dataset()
    if isinstance(source, Text):
        dataset.parse(data=source.content, format=syntax)
    else:
        with open(source, "rb") as file:
            dataset.parse(file=file, format=syntax)
    return dataset


def _names(nodes: Iterable[object] | None, graph: Any) -> list[str]:
    """Each node as in Turtle. The prefixes of an rdflib graph do not reach lsh, so they are expanded here."""
    if isinstance(nodes, str):
        raise UsageError("`focus_nodes` and `use_shapes` take a list, and not one name")
    names = [written(node) for node in nodes or ()]
    if not names or not is_instance(graph, "rdflib", "Graph"):
        return names
    namespaces = dict(graph.namespaces())
    expanded = []
    for name in names:
        prefix, colon, local = name.partition(":")
        is_prefixed = colon and prefix in namespaces and not local.startswith("//")
        expanded.append(f"<{namespaces[prefix]}{local}>" if is_prefixed else name)
    return expanded


def _report_graph(report: Report, inputs: _Inputs, serialization: bool | str | None) -> object:
    if serialization in (True, "turtle", "ttl"):
        return report.graph.turtle().encode()
    if not serialization and importlib.util.find_spec("rdflib") is None:
        return report.graph
    _rdflib_for(f"writing the format {serialization!r}")
    from ._rdflib import report_to_rdflib

    graph = report_to_rdflib(report.graph._native, inputs.read_as_text, inputs.is_data_from_files)
    if not serialization:
        return graph
    return graph.serialize(format=str(serialization), encoding="utf-8")


def _rdflib_for(purpose: str) -> Any:
    try:
        return importlib.import_module("rdflib")
    except ImportError:
        raise UsageError(f"{purpose} needs rdflib, which is not installed") from None


def _text(report: Report) -> str:
    """The first lines are those that scripts look for in pySHACL's text."""
    lines = ["Validation Report", f"Conforms: {report.conforms}"]
    count = report._native.result_count()
    if count:
        lines.append(f"Results ({count}):")
    lines.append(report.text(shown=None))
    return "\n".join(lines)
