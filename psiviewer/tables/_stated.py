"""What the lines above a table state about it: its start, its epoch, its rate and its codes."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from psiviewer._clock import DAY_S
from psiviewer.tables._cells import Row, number
from psiviewer.tables._stamps import Times, has_two_fields, length_of, parse_moment

_START = re.compile(
    r"(?i)(?<![a-z])(?:(?:recording|acquisition|record)[ _]?(?:start|began)(?:[ _]?time)?|acquisition[ _]time|orig_time"
    r"|start(?:[ _]?(?:time|date(?: ?time)?|of recording))?|started|startzeit"
    r"|(?:aufnahme)?beginn|début|inicio)\b"
    r"\W{0,4}?[ :=,\t]+([A-Za-z]{3,9}\.? \d\d?, \d{4}.{5,20}?|(?=\d).{5,40}?)(?=\s+[A-Za-z]{3,}:|,\s|$)"
)
_DATE = re.compile(
    r"(?i)^\W*(?:recording|start|study|aufzeichnungs)?[ _]?(?:date|datum|fecha)\W*?[ :=,\t]+(\d.{5,20}?)(?:,|$)"
)
_EPOCH = re.compile(
    r"(?i)(?:epoch[ _]?(?:length|len|duration|size|time|period)|epochenlänge"
    r"|^\W*epoch(?=\W+[\d.]+ ?s)|^\W*rate(?=\W+[\d.]+ ?s\b))"
    r"(?:[ _]?[(\[]?s(?:ec\w*)?[)\]]?(?=\W))?\W*?[ :=,\t]+(\d[\d.:]*(?:,\d+)?) ?\[?(ms|s|min)?"
)
_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)(?:\W*hz)?\W*?[ :=,\t]+(\d+(?:[.,]\d+)?) ?(khz)?"
)


def _texts(rows: list[Row]) -> Iterator[str]:
    return (", ".join(filter(None, row)).lstrip("#%").strip()[:1000] for _, row in rows)


def as_settings(rows: list[Row]) -> list[Row]:
    """A row of names over a row of their values becomes a row for each pair."""
    settings = list(rows)
    for (_, names), (line, values) in pairwise(rows):
        if len(names) == len(values) > 2 and not re.search(r"\d", "".join(names)):
            settings += [(line, list(pair)) for pair in zip(names, values, strict=True)]
    return settings


def mentioned_time(rows: list[Row]) -> str | None:
    return next((text[:60] for text in _texts(rows) if re.search(r"\d:\d\d", text)), None)


def stated_date(rows: list[Row]) -> str | None:
    return next((found[1] for text in _texts(rows) if (found := _DATE.search(text))), None)


def stated_start(rows: list[Row], order: str | None) -> Times | None:
    for text in _texts(rows):
        if (found := _START.search(text)) and (start := parse_moment(found[1], order)):
            day = None if start.starts else stated_date(rows)
            return (parse_moment(f"{day} {found[1]}", order) if day else None) or start
    return None


def dated(start: Times, time_of_day_s: float) -> tuple[datetime, ...]:
    """The first such time of day from a stated start on. One up to a minute earlier is of the same day."""
    later = timedelta(seconds=(time_of_day_s - start.first_s + 60) % DAY_S - 60)
    return tuple(each + later for each in start.starts)


def stated_epoch_s(rows: list[Row]) -> float | None:
    for text in _texts(rows):
        if (found := _EPOCH.search(text)) and not has_two_fields(found[1]):
            return length_of(found[1] if ":" in found[1] else f"{found[1]} {found[2] or 's'}")
    return None


def stated_rate_hz(rows: list[Row]) -> float | None:
    for text in _texts(rows):
        if (found := _RATE.search(text)) and (rate_hz := number(found[1])):
            has_thousands = rate_hz < 50 and re.fullmatch(r"[1-9]\d?[.,]\d{3}", found[1])  # no EEG is so slow
            return rate_hz * 1000 if found[2] or has_thousands else rate_hz
    return None


def stated_codes(rows: list[Row], is_known: Callable[[str], object]) -> dict[str, str]:
    """As '0: Wake, 1: N1', 'Wake = 0', '3-Wake', or rows of a name and a number. Some name must be known."""
    legend: dict[str, str] = {}
    for (_, row), text in zip(rows, _texts(rows), strict=True):
        pairs = re.findall(r"(-?\d+)\s*[:=]\s*([A-Za-z][\w -]*?)\s*(?=[,;]|$|\s-?\d+\s*[:=])", text)
        pairs = pairs or [
            (code, word) for word, code in re.findall(r"([A-Za-z][\w -]*?)\s*=\s*(-?\d+)", text)
        ]
        pairs = pairs or re.findall(r"(?<!\S)(\d)-([A-Za-z]\w*)", text)
        if len(row) == 2 and not pairs:
            pairs = [(code, word) for code, word in (row, row[::-1]) if re.fullmatch(r"-?\d+", code)]
        # A lab's own state is kept too, so that it is asked about instead of taking the format's usual meaning.
        if any(is_known(word) for _, word in pairs if word):
            legend |= dict(pairs)
    return legend
