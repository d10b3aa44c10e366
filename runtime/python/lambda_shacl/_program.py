"""Queries and programs that have been checked against their shapes."""

from __future__ import annotations

import math
import os
import threading
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias

from . import _native, _values
from ._answers import Unchecked, read_unchecked
from ._data import DataLike, as_data
from ._errors import Diagnostic, UsageError
from ._shapes import Shapes
from ._sources import FileSet, StrPath, Text, as_path, quads_of
from ._terms import Literal
from ._values import Reader, Type

Validation: TypeAlias = typing.Literal["typed", "relied", "all", "none"]


@dataclass(frozen=True, slots=True)
class Parameter:
    """An input of a program. Its `type` is written as in a program."""

    name: str
    type: str
    required: bool


class Program:
    """A checked program: a `.lsh` or `.lshc` file, or a text. Threads can share it.

    `shapes` take the place of those that it names. `files` has the content of files that it names and that are
    not on the disk. `validation` chooses what is validated before each run: the constraints that make the
    Python types true, only those that the program has `"relied"` on, `"all"` or `"none"`. With `terms`, every
    node arrives as a `Term`, just as it is written.
    """

    def __init__(
        self,
        source: StrPath | Text,
        *,
        shapes: Shapes | None = None,
        files: Mapping[str, str | bytes] | None = None,
        validation: Validation = "typed",
        terms: bool = False,
    ) -> None:
        file_set = FileSet()
        for name, content in (files or {}).items():
            file_set.add(Text(content, name), "file")
        path = file_set.add(source, "program")
        if shapes is None:
            self._native = _native.Program(file_set.loader(), path, None, validation)
        else:
            self._native = _native.Program(
                file_set.loader(shapes=shapes._files), path, shapes._native, validation
            )
        self._keeps_terms = terms
        self._signatures: dict[str, _Signature] = {}

        self._parameter_types: dict[str, Type] = {}
        parameters = []
        for name, (written, type_), is_required in self._native.parameters():
            self._parameter_types[name] = type_
            parameters.append(Parameter(name, written, is_required))
        self._parameters = tuple(parameters)
        self._result_type, result_type = self._native.result_type()
        self._read_result = _values.reader(result_type, terms)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The inputs that it declares."""
        return self._parameters

    @property
    def result_type(self) -> str:
        """The type of its result, as a program would write it."""
        return self._result_type

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings about it and its shapes."""
        return tuple(self._native.warnings())

    def run(self, data: DataLike | None = None, /, **arguments: object) -> Any:
        """Validates `data` and `arguments`, and gives the result. Without `data`, it reads the files it declares."""
        return self.start(data, **arguments).result()

    def start(self, data: DataLike | None = None, /, **arguments: object) -> Instance:
        """Validates `data` and `arguments` once, for any number of calls to the program's functions."""
        native_arguments = _native.Arguments()
        for name, value in arguments.items():
            if name not in self._parameter_types:
                known = ", ".join(f"`{known}`" for known in self._parameter_types) or "none"
                raise UsageError(f"there is no parameter `{name}`; the parameters are {known}")
            try:
                _add_argument(native_arguments, name, value, self._parameter_types[name])
            except UsageError as error:
                raise UsageError(f"the value of `{name}`: {error}") from None
        native_data = None if data is None else as_data(data)._native
        return Instance(self, self._native.start(native_data, native_arguments))

    def _signature(self, name: str) -> _Signature:
        if name in self._signatures:
            return self._signatures[name]
        described = self._native.type_of(name)
        if described is None:
            raise UsageError(f"the program has no definition `{name}`")
        written, type_ = described
        parameters = []
        while type_["type"] == "function":
            parameters.append(type_["parameter"])
            type_ = type_["result"]
        self._signatures[name] = _Signature(written, parameters, _values.reader(type_, self._keeps_terms))
        return self._signatures[name]


class Query(Program):
    """A SPARQL query that is typed by `shapes`. A comment such as `# param min : int` declares `${min}`.

    `run` gives a list of `Record`s for a SELECT, a `bool` for an ASK, and otherwise a `Graph`.
    """

    def __init__(
        self, source: StrPath | Text, shapes: Shapes, *, validation: Validation = "typed", terms: bool = False
    ) -> None:
        super().__init__(_as_query_file(source), shapes=shapes, validation=validation, terms=terms)


def _as_query_file(source: StrPath | Text) -> StrPath | Text:
    """lsh tells a query from a program by the name of its file."""
    name = (source.name or "<query>") if isinstance(source, Text) else as_path(source)
    if name.lower().endswith((".rq", ".sparql")):
        return source
    if isinstance(source, Text):
        return Text(source.content, f"{name}.rq")
    if not os.path.isfile(name):
        raise UsageError(f"there is no file `{name}`; give the text of a query as `Text(…)`")
    with open(name, "rb") as file:
        return Text(file.read(), f"{name}.rq")


@dataclass(frozen=True, slots=True)
class _Signature:
    written: str
    parameters: list[Type]
    read_result: Reader


class Instance:
    """A program whose data has been validated. `Program.start` makes one. It serves one call at a time."""

    def __init__(self, program: Program, native: _native.Instance) -> None:
        self._program = program
        self._native = native
        self._lock = threading.Lock()
        self._unchecked = read_unchecked(native.unchecked())

    @property
    def unchecked(self) -> Unchecked:
        """What the validation did not check."""
        return self._unchecked

    def result(self) -> Any:
        """The value of the program's last expression, which is evaluated once."""
        with self._lock:
            value = self._native.result()
        return self._program._read_result(value)

    def call(self, name: str, /, *arguments: object) -> Any:
        """Applies the definition `name` to all of its arguments, each of which is validated first."""
        signature = self._program._signature(name)
        if len(arguments) != len(signature.parameters):
            raise UsageError(
                f"`{name}` has the type `{signature.written}`, so the number of its arguments is "
                f"{len(signature.parameters)}, and not {len(arguments)}"
            )
        values = list(map(_values.write, arguments, signature.parameters))
        with self._lock:
            value = self._native.call(name, values)
        return signature.read_result(value)


def _add_argument(arguments: _native.Arguments, name: str, value: object, type_: Type) -> None:
    if value is not None and type_["type"] == "option":
        type_ = type_["content"]
    is_graph = type_["type"] == "graph"
    if isinstance(value, os.PathLike) or (is_graph and isinstance(value, str)):
        arguments.add_file(name, os.path.abspath(as_path(value)))
    elif isinstance(value, Text):
        arguments.add_text(name, value.content if isinstance(value.content, str) else value.content.decode())
    elif is_graph and value is not None:
        arguments.add_graph(name, quads_of(value))
    elif _is_plain_number(value, type_):
        # lsh reads a text as the datatype that the parameter asks for, which may be `xsd:int` or `xsd:float`.
        arguments.add_text(name, typing.cast(Literal, _values.as_term(value)).lexical)
    else:
        arguments.add_value(name, _values.write(value, type_))


def _is_plain_number(value: object, type_: Type) -> bool:
    match type_.get("kind"), value:
        case _, bool():
            return False
        case ("int", int()) | ("decimal", int() | Decimal()) | ("double", int()):
            return True
        case "double", float(number):
            return math.isfinite(number)
        case _:
            return False
