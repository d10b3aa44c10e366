"""Graphs that lsh gives out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from . import _native
from ._terms import Triple

if TYPE_CHECKING:
    import rdflib


class Graph:
    """A graph that lsh has made, such as the result of a CONSTRUCT. It can be given wherever data can."""

    def __init__(self, native: _native.Graph) -> None:
        self._native = native

    def __iter__(self) -> Iterator[Triple]:
        return iter(self._native.triples())

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<Graph of {len(self)} triples>"

    def turtle(self) -> str:
        """The graph as Turtle."""
        return self._native.turtle()

    def to_rdflib(self) -> rdflib.Graph:
        """The graph as one of rdflib, which must be installed. Blank nodes keep their labels."""
        from ._rdflib import to_rdflib

        return to_rdflib(self._native)
