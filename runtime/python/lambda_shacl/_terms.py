"""RDF terms. None of them is a `str`, so an IRI is never taken for a text. `str` gives them as N-Triples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias, final

XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})


@dataclass(frozen=True, slots=True, order=True)
class Iri:
    """An absolute IRI."""

    value: str

    def __str__(self) -> str:
        return f"<{self.value}>"

    def __repr__(self) -> str:
        return f"Iri({self.value!r})"


@dataclass(frozen=True, slots=True, order=True)
class BlankNode:
    """A blank node. Its label has a meaning only in the data that it came from."""

    label: str

    def __str__(self) -> str:
        return f"_:{self.label}"

    def __repr__(self) -> str:
        return f"BlankNode({self.label!r})"


XSD_STRING = Iri(XSD + "string")
LANG_STRING = Iri(RDF + "langString")
DIR_LANG_STRING = Iri(RDF + "dirLangString")


@dataclass(frozen=True, slots=True)
class Literal:
    """A literal as it is written. If it has a language, that decides its datatype."""

    lexical: str
    datatype: Iri = XSD_STRING
    language: str | None = None
    direction: str | None = None

    def __post_init__(self) -> None:
        if self.language is not None:
            object.__setattr__(self, "language", self.language.lower())
            object.__setattr__(self, "datatype", LANG_STRING if self.direction is None else DIR_LANG_STRING)

    def __str__(self) -> str:
        quoted = f'"{self.lexical.translate(_ESCAPES)}"'
        if self.language is None:
            return quoted if self.datatype == XSD_STRING else f"{quoted}^^{self.datatype}"
        if self.direction is None:
            return f"{quoted}@{self.language}"
        return f"{quoted}@{self.language}--{self.direction}"


@dataclass(frozen=True, slots=True)
class Triple:
    """A triple of a graph, or a triple term of RDF 1.2."""

    subject: Iri | BlankNode
    predicate: Iri
    object: Term

    def __str__(self) -> str:
        return f"<<( {self.subject} {self.predicate} {self.object} )>>"


Term: TypeAlias = Iri | BlankNode | Literal | Triple


@final
class LangString(str):
    """A text with its language, and perhaps its direction. It compares and hashes as the text alone."""

    language: str
    direction: str | None

    def __new__(cls, text: str, language: str, direction: str | None = None) -> LangString:
        tagged = super().__new__(cls, text)
        tagged.language = language
        tagged.direction = direction
        return tagged

    def __reduce__(self) -> tuple[type[LangString], tuple[str, str, str | None]]:
        return LangString, (str(self), self.language, self.direction)
