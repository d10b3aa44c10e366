"""A SHACL validator, a reasoner about shapes, and SPARQL queries that are typed by your shapes.

`validate` takes the place of pySHACL's. For everything else, start from `Shapes` and `Data`.
"""

from ._answers import Advisory, Answer, Change, Constraint, Decision, Diff, Example, Skipped, Unchecked
from ._data import Data, DataLike
from ._errors import (
    ConversionError,
    DataError,
    Diagnostic,
    Error,
    InputError,
    InternalError,
    UnknownError,
    UsageError,
)
from ._graph import Graph
from ._native import VERSION as __version__
from ._program import Instance, Parameter, Program, Query
from ._pyshacl import validate
from ._report import Report, ValidationResult
from ._shapes import Shapes
from ._sources import Source, Text
from ._terms import BlankNode, Iri, LangString, Literal, Term, Triple
from ._times import InexactDate, InexactDateTime
from ._values import Record

__all__ = [
    "Advisory",
    "Answer",
    "BlankNode",
    "Change",
    "Constraint",
    "ConversionError",
    "Data",
    "DataError",
    "DataLike",
    "Decision",
    "Diagnostic",
    "Diff",
    "Error",
    "Example",
    "Graph",
    "InexactDate",
    "InexactDateTime",
    "InputError",
    "Instance",
    "InternalError",
    "Iri",
    "LangString",
    "Literal",
    "Parameter",
    "Program",
    "Query",
    "Record",
    "Report",
    "Shapes",
    "Skipped",
    "Source",
    "Term",
    "Text",
    "Triple",
    "Unchecked",
    "UnknownError",
    "UsageError",
    "ValidationResult",
    "__version__",
    "validate",
]
