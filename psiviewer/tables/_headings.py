"""What a column's heading says: its role, and its unit of time."""

import re
from collections.abc import Iterable
from functools import lru_cache

from psiviewer.tables._cells import heading

# Within a role, the earlier word wins. Some are German, French, Spanish, Italian or Dutch.
_TIME_WORDS = {
    "onset": "onset recordingonset timefromstart start starttime begin begintime from elapsed elapsedtime reltime "
    "relativetime time times clocktime clock timeofday datetime dateandtime timestamp t "
    "epochstart startzeit beginn von zeit uhrzeit heurededébut début heure temps inicio horadeinicio hora tiempo "
    "inizio ora tempo tijd время 時刻 時間 时间 시간",
    "end": "end endtime stop stoptime offset to until finish epochend ende endzeit bis heuredefin fin horadefin fine",
    "duration": "duration length dur boutduration boutlength epochlength dauer durée duración durata duur",
}
_WORDS = {
    "epoch": "epoch epochno epochnumber epochnum epochindex epochnr epochid epochs epoche époque época page",
    "date": "date startdate datum fecha data дата 日付 日期",
    "half": "ampm",
    "animal": "animal animalid mouse mouseid rat subject subjectid scorer rater cage participant patient",
    "artifact": "artifact artefact",
    "unsure": "unsure",
    "confidence": "confidence confidencescore",
    "source": "source",
    "note": "note notes comment comments commentstart text",
    "status": "status behaviortype",
}
_UNIT_WORDS = {
    "s": "s sec secs second seconds sek sekunden hhmmss hmmss hms",
    "ms": "ms msec millis milliseconds",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours std",
    "d": "d day days",
}
_UNIT_OF = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_BY_THEMSELVES = ("seconds", "minutes", "hours", "sec", "secs")  # such a heading names a column of starts
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|[-–%]|.*[\^²°/].*|[uµμmnk]?(v|hz)2?|counts?|db|a\.?u\.?", re.I)
TIME_ROLES = tuple(_TIME_WORDS)


def time_unit(cell: str) -> str | None:
    return _UNIT_OF.get(heading(cell))


def is_unit(cell: str) -> bool:
    return bool(time_unit(cell) or _OTHER_UNIT.fullmatch(cell))


@lru_cache(maxsize=4096)
def role_of(cell: str) -> tuple[str, int, str | None]:
    """The role that a heading names, or ''; its rank among that role's words; and its unit of time."""
    word = heading(cell)
    for role, words in _WORDS.items():
        if word in words.split():
            return role, words.split().index(word), None
    # The longest word that fits: 'Start time' is no 'Start' in some unit.
    for role, rank, name in _TIME_NAMES:
        rest = word.removeprefix(name).removeprefix("in")
        if word == name or (
            word.startswith(name) and rest in _UNIT_OF and (len(name) > 2 or not cell.isalpha())
        ):
            return role, rank, "s" if not rest and re.search(r"[\W_]s\W*$", cell) else _UNIT_OF.get(rest)
    return ("onset", 99, _UNIT_OF[word]) if word in _BY_THEMSELVES else ("", 0, None)


_TIME_NAMES = sorted(
    ((role, rank, name) for role, words in _TIME_WORDS.items() for rank, name in enumerate(words.split())),
    key=lambda entry: -len(entry[2]),
)


def rank_among(cell: str, words: Iterable[str]) -> int | None:
    word = heading(cell)
    return next((rank for rank, known in enumerate(words) if known == word), None)
