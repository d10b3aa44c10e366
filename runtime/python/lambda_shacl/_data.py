"""Data that is loaded once and used many times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from . import _native
from ._errors import Diagnostic, UsageError, log_warnings
from ._sources import FileSet, Source, StrPath, Text, is_file, is_instance, quads_of


class Data:
    """The union of some files, folders, texts and graphs. Threads can share it.

    Everything is read or copied at once, so later changes to a source do not show. Relative IRIs resolve against
    `base`. With `lenient`, triples that are not valid RDF are skipped and counted. `contexts` has a local file for
    the URL of each JSON-LD context.
    """

    def __init__(
        self,
        *sources: Source,
        base: str | None = None,
        lenient: bool = False,
        contexts: Mapping[str, StrPath] | None = None,
    ) -> None:
        has_store = any(is_instance(source, "pyoxigraph", "Store") for source in sources)
        if has_store and len(sources) > 1:
            raise UsageError("a store rewrites its literals, so it cannot be joined with other data")
        if has_store:
            self._native = _native.Data.from_stored_quads(quads_of(sources[0]))
        elif len(sources) == 1 and not is_file(sources[0]):
            self._native = _native.Data.from_quads(quads_of(sources[0]))
        else:
            files = FileSet()
            paths = [files.add(source, "data") for source in sources]
            self._native = _native.Data.from_files(files.loader(base, lenient, contexts), paths)

    @classmethod
    def from_text(cls, text: str | bytes) -> Data:
        """The data of a text, in any syntax that lsh reads."""
        return cls(Text(text))

    @classmethod
    def from_endpoint(
        cls,
        url: str,
        *,
        user: str | None = None,
        password: str | None = None,
        token: str | None = None,
        timeout: float = 60,
        user_agent: str | None = None,
    ) -> Data:
        """The data of a SPARQL server, which each use reads as far as it needs. `timeout` is for one request.

        `user_agent` replaces `lsh/VERSION` in the requests. Some public servers want a way to contact you there.
        """
        if user is None and password is not None:
            raise UsageError("a `password` needs a `user`")
        if user is not None and token is not None:
            raise UsageError("give either a `user` or a `token`")
        login = None if user is None else (user, password or "")
        data = cls.__new__(cls)
        data._native = _native.Data.from_endpoint(url, login, token, timeout, user_agent)
        return data

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What was skipped or looks mistaken in the files."""
        return tuple(self._native.warnings())


DataLike: TypeAlias = Data | Source


def as_data(data: DataLike) -> Data:
    if isinstance(data, Data):
        return data
    loaded = Data(data)
    log_warnings(loaded.warnings)
    return loaded
