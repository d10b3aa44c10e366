"""Answers to questions about shapes, with their evidence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from ._errors import Diagnostic, UnknownError
from ._graph import Graph
from ._terms import Term


class Answer(Enum):
    """Yes, no or unknown. As a condition, an unknown answer raises `UnknownError`."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"

    def __bool__(self) -> bool:
        if self is Answer.UNKNOWN:
            raise UnknownError("the answer is unknown")
        return self is Answer.YES


@dataclass(frozen=True, slots=True)
class Skipped:
    """A constraint that lsh does not evaluate, or a term that is not valid RDF."""

    file: str
    line: int
    column: int
    description: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.description}"


@dataclass(frozen=True, slots=True)
class Unchecked:
    """What an answer did not check. `slips` counts the mistakes in the input that only got a warning."""

    skipped: tuple[Skipped, ...]
    slips: int
    skipped_triples: int
    invalid_terms: tuple[Skipped, ...]


@dataclass(frozen=True, slots=True)
class Constraint:
    """One constraint of a targeted shape."""

    file: str
    line: int
    description: str


@dataclass(frozen=True, slots=True)
class Example:
    """A graph, and the node of it that an answer is about. The validator has confirmed it."""

    graph: Graph
    focus: Term


@dataclass(frozen=True, slots=True)
class Decision:
    """An answer, with the constraints that its proof `used`, its `example`, or the `reason` why it is unknown.

    As a condition, it is its answer.
    """

    answer: Answer
    used: tuple[Constraint, ...]
    example: Example | None
    reason: str | None
    unchecked: Unchecked

    def __bool__(self) -> bool:
        if self.answer is Answer.UNKNOWN:
            raise UnknownError(f"the answer is unknown: {self.reason}")
        return self.answer is Answer.YES


@dataclass(frozen=True, slots=True)
class Change:
    """A new or changed constraint. `implied` is whether the old shapes imply it, so a no is a breaking change."""

    constraint: Constraint
    implied: Decision


@dataclass(frozen=True, slots=True)
class Advisory:
    """A new constraint whose results are no violations. Its `severity` is a name such as `Warning`."""

    constraint: Constraint
    severity: str


@dataclass(frozen=True, slots=True)
class Diff:
    """How two versions of some shapes differ. They are `compatible` if no valid graph gains a violation."""

    compatible: Decision
    changes: tuple[Change, ...]
    advisories: tuple[Advisory, ...]
    warnings: tuple[Diagnostic, ...]

    @property
    def breaking(self) -> tuple[Change, ...]:
        """The changes that are shown to be breaking. Others may be unknown, which `compatible` then says."""
        return tuple(change for change in self.changes if change.implied.answer is Answer.NO)


def read_unchecked(fields: Mapping[str, Any]) -> Unchecked:
    return Unchecked(
        skipped=tuple(Skipped(**part) for part in fields["skipped"]),
        slips=fields["slips"],
        skipped_triples=fields.get("skippedTriples", 0),
        invalid_terms=tuple(Skipped(**term) for term in fields.get("invalidTerms", ())),
    )


def read_decision(fields: Mapping[str, Any]) -> Decision:
    return Decision(
        answer=Answer(fields["answer"]),
        used=tuple(_read_constraint(constraint) for constraint in fields["used"]),
        example=Example(Graph(fields["graph"]), fields["focus"]) if "graph" in fields else None,
        reason=fields["reason"],
        unchecked=read_unchecked(fields["unchecked"]),
    )


def read_diff(fields: Mapping[str, Any]) -> Diff:
    changes = [
        Change(_read_constraint(change["constraint"]), read_decision(change)) for change in fields["changes"]
    ]
    advisories = [
        Advisory(_read_constraint(advisory), advisory["severity"]) for advisory in fields["advisories"]
    ]
    return Diff(read_decision(fields), tuple(changes), tuple(advisories), tuple(fields["warnings"]))


def _read_constraint(fields: Mapping[str, Any]) -> Constraint:
    return Constraint(fields["file"], fields["line"], fields["description"])
