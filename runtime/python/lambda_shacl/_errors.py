"""Diagnostics, and the exceptions that carry them."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._report import ValidationResult


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error or a warning. `str` gives it as `lsh` prints it, and `lsh explain` explains its code."""

    severity: str
    code: str
    message: str
    file: str | None
    line: int | None
    column: int | None
    notes: tuple[str, ...]
    help: tuple[str, ...]
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


class Error(Exception):
    """The base of this package's exceptions. `diagnostics` is empty if the error has no place in a file."""

    def __init__(self, message: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = tuple(diagnostics)


class InputError(Error):
    """An input cannot be read, a program does not check, an argument is refused, or an evaluation failed."""


class DataError(Error):
    """The data breaks its shapes, so the query or the program did not run. `results` has the violations."""

    def __init__(
        self, message: str, diagnostics: Iterable[Diagnostic] = (), results: Iterable[ValidationResult] = ()
    ) -> None:
        super().__init__(message, diagnostics)
        self.results = tuple(results)


class UnknownError(Error):
    """A yes or a no was needed, and the answer is unknown."""


class ConversionError(Error, ValueError):
    """A value does not fit the Python type that stands for its type."""


class UsageError(Error, ValueError):
    """The call itself is wrong. It names a shape that does not exist, say, or an option that lsh lacks."""


class InternalError(Error):
    """lsh has met a bug of its own. The interpreter, and all other objects, can still be used."""


def diagnostic_from_json(fields_json: str, text: str) -> Diagnostic:
    fields = json.loads(fields_json)
    return Diagnostic(
        severity=fields["severity"],
        code=fields["code"],
        message=fields["message"],
        file=fields["file"],
        line=fields["line"],
        column=fields["column"],
        notes=tuple(fields["notes"]),
        help=tuple(fields["help"]),
        text=text.rstrip(),
    )


def log_warnings(warnings: Iterable[Diagnostic]) -> None:
    """Logs the warnings that the caller gets no object to read from."""
    for warning in warnings:
        logging.getLogger("lambda_shacl").warning("%s", warning)
