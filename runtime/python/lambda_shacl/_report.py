"""The outcome of a validation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from . import _native
from ._answers import Answer, Unchecked, read_unchecked
from ._errors import Diagnostic, UnknownError
from ._graph import Graph
from ._terms import Iri, Term

_SHOWN_BY_DEFAULT = 5


@dataclass(frozen=True, slots=True)
class ValidationResult:
    """One result of a validation.

    `path` is written as in SPARQL. `messages` are those of the shapes, and `description` is what the constraint
    demands, in lsh's words. `causes` says why the value fails the shapes that the constraint refers to.
    """

    focus_node: Term
    path: str | None
    value: Term | None
    severity: Iri
    source_shape: Term
    component: Iri
    source_constraint: Term | None
    messages: tuple[str, ...]
    description: str
    shapes_file: str
    shapes_line: int
    data_file: str | None
    data_line: int | None
    causes: tuple[ValidationResult, ...]


class Report:
    """A validation report. As a condition it is `conforms`, and `str` gives it as `lsh validate` prints it."""

    def __init__(self, native: _native.Report, shapes: _native.Shapes) -> None:
        self._native = native
        self._shapes = shapes

    @property
    def answer(self) -> Answer:
        """Whether the data conforms. It is unknown if nothing fails, but not everything was checked."""
        return Answer(self._native.answer())

    @property
    def conforms(self) -> bool:
        """Whether the data conforms. If that is unknown, this raises `UnknownError`."""
        if self.answer is not Answer.UNKNOWN:
            return self.answer is Answer.YES
        lines = ["it is unknown whether the data conforms, since not everything was checked"]
        lines.extend(f"  skipped: {skipped}" for skipped in self.unchecked.skipped)
        if self.unchecked.skipped:
            lines.append("`Shapes(…, allow_skipped=True)` answers for the constraints that lsh can check")
        else:
            lines.append("the shapes are strict, and the input has slips; see the warnings")
        raise UnknownError("\n".join(lines), [*self._shapes.warnings(True), *self.warnings])

    @cached_property
    def results(self) -> tuple[ValidationResult, ...]:
        """The results, from the gravest to the mildest. Finding their lines reads the data files again."""
        return tuple(self._native.results())

    @cached_property
    def graph(self) -> Graph:
        """The standard report graph. If the answer is unknown, it has no `sh:conforms`."""
        return Graph(self._native.graph())

    @property
    def focus_node_count(self) -> int:
        """How many pairs of a shape and a focus node were validated."""
        return self._native.focus_nodes()

    @cached_property
    def unchecked(self) -> Unchecked:
        """What was not checked."""
        return read_unchecked(self._native.unchecked())

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Signs that this is not the validation that was meant, such as that no shape matched any node."""
        return tuple(self._native.warnings())

    def text(self, shown: int | None = _SHOWN_BY_DEFAULT) -> str:
        """The report for people, with at most `shown` results of each constraint, or all for `None`."""
        return self._native.text(shown)

    def __bool__(self) -> bool:
        return self.conforms

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<Report: {self.answer.value}, {self._native.result_count()} results>"
