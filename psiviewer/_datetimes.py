"""Columns of dates and times, whose day and month may be in either order."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._types import Array

DATE_ORDERS = ("dmy", "mdy")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<date>.*?)[ T,]*(?<!\d)(?P<h>\d{1,3}):(?P<m>[0-5]?\d)(?::(?P<s>[0-5]?\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)?"
)


class Times(NamedTuple):
    offsets_s: Array  # from the first
    starts: tuple[datetime, ...]  # the first as a date and time; two if day and month could be swapped
    first_s: float  # the first, in seconds after midnight


def looks_like_time(cell: str) -> bool:
    return len(cell) < 60 and bool(_STAMP.fullmatch(cell))


def date_order_question(name: str, example: str) -> MissingOption:
    return MissingOption(
        "date_order",
        f"The dates in {name}, such as {example}, could be day first or month first",
        "--date-order dmy or mdy",
    )


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> int | None:
    words = re.findall(r"[a-z]+|\d+", text.lower())
    named = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    digits = [word for word in words if word.isdigit()]
    try:
        if named and len(digits) == 2:
            day, year = map(int, digits[::-1] if len(digits[0]) == 4 else digits)
            month = named[0]
        elif len(digits) == 3 and len(digits[0]) == 4:
            year, month, day = map(int, digits)
        else:
            first, second, year = map(int, digits)
            day, month = (first, second) if order == "dmy" else (second, first)
        return date(year + (0 if year > 99 else 1900 if year >= 85 else 2000), month, day).toordinal()
    except (ValueError, OverflowError):
        return None


def parse_times(cells: list[str], lines: list[int], name: str, order: str | None) -> Times:
    """With no `order`, the only one that gives real dates and an unbroken run of them is taken."""
    dates, seconds = [], np.empty(len(cells))
    for i, cell in enumerate(cells):
        match = _STAMP.fullmatch(cell) if len(cell) < 60 else None
        # Spreadsheets write midnight as the bare date.
        if not match and not (_day(cell, "dmy") or _day(cell, "mdy")):
            raise PsiviewerError(f"{name}, line {lines[i]}: {cell[:40]!r} is not a time.")
        dates.append(match["date"] if match else cell)
        seconds[i] = 0.0
        if match:
            hour = int(match["h"]) % 12 + 12 * (match["half"] in "Pp") if match["half"] else int(match["h"])
            seconds[i] = hour * 3600 + int(match["m"]) * 60 + float((match["s"] or "0").replace(",", "."))
    if not any(dates):
        midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -43200)
        return Times(seconds - seconds[0] + 86400 * midnights, (), float(seconds[0]))

    readings = {}
    for candidate in (order,) if order else DATE_ORDERS:
        days = [_day(text, candidate) for text in dates]
        if None in days:
            bad = days.index(None)
            continue
        start = datetime.fromordinal(days[0] or 1) + timedelta(seconds=seconds[0])
        readings[start, candidate] = (np.array(days) - days[0]) * 86400.0 + seconds - seconds[0]
    if not readings:
        raise PsiviewerError(f"{name}, line {lines[bad]}: {cells[bad][:40]!r} has no valid date.")
    unbroken = {key: t for key, t in readings.items() if np.abs(np.diff(t)).max(initial=0) < 2 * 86400}
    readings = unbroken or readings
    offsets = next(iter(readings.values()))
    if any(not np.array_equal(offsets, other) for other in readings.values()):
        raise date_order_question(name, dates[0])
    return Times(offsets, tuple(dict.fromkeys(start for start, _ in readings)), float(seconds[0]))


def offset_from(
    start: datetime, starts: tuple[datetime, ...], first_s: float, length_s: float, duration_s: float
) -> list[float]:
    """Where something of `length_s` could begin in a recording that starts at `start`, and overlap it."""
    if starts:
        offsets = [(other - start).total_seconds() for other in starts]
    else:
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        later = (first_s - (start - midnight).total_seconds()) % 86400
        overlap = [min(duration_s, t + length_s) - max(0, t) for t in (later, later - 86400)]
        offsets = [later if overlap[0] >= overlap[1] else later - 86400]
    return [offset for offset in offsets if -length_s < offset < duration_s]
