"""What the modules that `lsh generate` writes call. Its signatures are stable, since those modules are kept."""

import base64
import dataclasses
import functools
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from ._data import DataLike
from ._errors import InternalError
from ._program import Instance, Program
from ._sources import Text

_Result = TypeVar("_Result")
_Converter: TypeAlias = Callable[[Any], Any]


class Compiled:
    """A `.lshc` file in Base64, which is checked at its first use."""

    def __init__(self, archive: str) -> None:
        self._archive = archive

    @functools.cached_property
    def _program(self) -> Program:
        return Program(Text(base64.b64decode(self._archive), "program.lshc"))

    def run(
        self, function: Callable[..., _Result], data: DataLike | None, parameters: Mapping[str, object]
    ) -> _Result:
        """The program's result, in the form that the annotation of `function` has."""
        result: _Result = _result_converter(function)(self._start(data, parameters).result())
        return result

    def call(
        self,
        function: Callable[..., _Result],
        data: DataLike | None,
        parameters: Mapping[str, object],
        name: str,
        *arguments: object,
    ) -> _Result:
        """What the definition `name` gives, in the form that the annotation of `function` has."""
        value = self._start(data, parameters).call(name, *map(_without_dataclasses, arguments))
        result: _Result = _result_converter(function)(value)
        return result

    def _start(self, data: DataLike | None, parameters: Mapping[str, object]) -> Instance:
        given = {name: _without_dataclasses(value) for name, value in parameters.items() if value is not None}
        return self._program.start(data, **given)


def _written_name(field: dataclasses.Field[Any]) -> str:
    return str(field.metadata.get("lsh", field.name))


def _without_dataclasses(value: object) -> object:
    """`value` with each record as a dictionary, whose keys are the names that the program uses."""
    if isinstance(value, list | tuple):
        return [_without_dataclasses(item) for item in value]

    if dataclasses.is_dataclass(value) and not _is_own(type(value)):
        fields = dataclasses.fields(value)
        return {_written_name(field): _without_dataclasses(getattr(value, field.name)) for field in fields}
    return value


@functools.cache
def _result_converter(function: Callable[..., object]) -> _Converter:
    return _converter(typing.get_type_hints(function)["return"])


def _converter(annotation: Any) -> _Converter:
    """The function that makes dataclasses of records. It also checks each value, so an annotation is never false."""
    origin = typing.get_origin(annotation)
    members = typing.get_args(annotation)
    if origin is list:
        convert_item = _converter(members[0])
        return lambda items: [convert_item(item) for item in items]
    if origin in (typing.Union, types.UnionType) and types.NoneType in members:
        present = [member for member in members if member is not types.NoneType]
        convert_content = _converter(functools.reduce(lambda union, member: union | member, present))
        return lambda content: None if content is None else convert_content(content)
    if origin is typing.Literal:
        return _checking(lambda value: value in members, annotation)
    if origin is None and dataclasses.is_dataclass(annotation) and not _is_own(annotation):
        return _record_converter(annotation)
    return _checking(lambda value: isinstance(value, annotation), annotation)


def _is_own(annotation: Any) -> bool:
    """Whether the class is one of the package's, whose terms and texts are dataclasses too."""
    return bool(annotation.__module__.partition(".")[0] == "lambda_shacl")


def _record_converter(dataclass: Any) -> _Converter:
    fields = [(_written_name(field), _converter(field.type)) for field in dataclasses.fields(dataclass)]
    return lambda record: dataclass(*[convert(record[name]) for name, convert in fields])


def _checking(fits: Callable[[Any], bool], annotation: object) -> _Converter:
    def check(value: object) -> object:
        if not fits(value):
            raise InternalError(f"{value!r} is not of the type {annotation}; generate the module again")
        return value

    return check
