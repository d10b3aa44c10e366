"""Dates and times. XSD has more of them than Python does."""

import re
from datetime import date, datetime, timedelta, timezone
from typing import Any, SupportsIndex

from ._errors import ConversionError
from ._terms import XSD, Iri, Literal

XSD_DATE = Iri(XSD + "date")
XSD_DATE_TIME = Iri(XSD + "dateTime")

_DAY = r"(?P<year>-?\d+)-(?P<month>\d\d)-(?P<day>\d\d)"
_TIME = r"T(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)(?:\.(?P<fraction>\d+))?"
_ZONE = r"(?P<zone>Z|[+-]\d\d:\d\d)?"
_DATE = re.compile(_DAY + _ZONE)
_DATE_TIME = re.compile(_DAY + _TIME + _ZONE)
_MICROSECOND_DIGITS = 6


class InexactDate(date):
    """A date with a time zone, for which `date` has no place. `literal` is all of it, and is what lsh gets back.

    A date that is computed from this one has no `literal`.
    """

    literal: Literal | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), vars(self)


class InexactDateTime(datetime):
    """A time that was cut to whole microseconds. `literal` is all of it, and is what lsh gets back.

    A time that is computed from this one has no `literal`.
    """

    literal: Literal | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return *super().__reduce_ex__(protocol), vars(self)


def read_date(literal: Literal) -> date:
    parts = _match(_DATE, literal)
    try:
        day = date(int(parts["year"]), int(parts["month"]), int(parts["day"]))
    except (ValueError, OverflowError):
        raise _out_of_range(literal) from None
    if parts["zone"] is None:
        return day
    inexact = InexactDate(day.year, day.month, day.day)
    inexact.literal = literal
    return inexact


def read_date_time(literal: Literal) -> datetime:
    parts = _match(_DATE_TIME, literal)
    fraction = (parts["fraction"] or "").rstrip("0")
    # The hour may be 24, so the time is added to the day.
    time = timedelta(
        hours=int(parts["hour"]),
        minutes=int(parts["minute"]),
        seconds=int(parts["second"]),
        microseconds=int(fraction[:_MICROSECOND_DIGITS].ljust(_MICROSECOND_DIGITS, "0")),
    )
    try:
        day = datetime(
            int(parts["year"]), int(parts["month"]), int(parts["day"]), tzinfo=_zone(parts["zone"])
        )
        moment = day + time
    except (ValueError, OverflowError):
        raise _out_of_range(literal) from None
    if len(fraction) <= _MICROSECOND_DIGITS:
        return moment
    inexact = InexactDateTime.combine(moment.date(), moment.timetz())
    inexact.literal = literal
    return inexact


def write(value: date) -> Literal:
    if isinstance(value, InexactDate | InexactDateTime) and value.literal is not None:
        return value.literal
    return Literal(value.isoformat(), XSD_DATE_TIME if isinstance(value, datetime) else XSD_DATE)


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    if text == "Z":
        return timezone.utc
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[4:]))
    return timezone(-offset if text.startswith("-") else offset)


def _match(pattern: re.Pattern[str], literal: Literal) -> re.Match[str]:
    parts = pattern.fullmatch(literal.lexical.strip())
    if parts is None:
        raise ValueError(literal)
    return parts


def _out_of_range(literal: Literal) -> ConversionError:
    return ConversionError(
        f"Python's dates lie in the years 1 to 9999, and cannot hold {literal}; "
        "filter it out, select `STR(…)` of it, or ask for `terms=True`"
    )
