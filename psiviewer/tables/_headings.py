"""What a column's heading says: its role, and its unit of time."""

import re
from collections.abc import Iterable
from functools import lru_cache

from psiviewer.tables._cells import heading
from psiviewer.tables._reading import EPOCHS

# Within a role, the earlier word wins. Some are German, French, Spanish, Italian or Dutch.
_TIME_WORDS = {
    "onset": "onset recordingonset timefromstart start starttime begin begintime from elapsed elapsedtime reltime "
    "relativetime time times clocktime clock timeofday datetime dateandtime timestamp t "
    "timeon first anfangszeit "
    "epochstart startzeit beginn von zeit uhrzeit heurededébut début heure temps inicio horadeinicio hora tiempo "
    "inizio ora tempo tijd время 時刻 時間 时间 시간",
    "end": "end endtime stop stoptime offset to until finish finished timeoff last epochend "
    "ende endzeit bis heuredefin fin horadefin fine",
    "duration": "duration length dur boutduration boutlength epochlength dauer durée duración durata duur",
}
_WORDS = {
    "epoch": "epoch epochno epochnumber epochnum epochindex epochnr epochid epochidx epoche époque época page",
    "date": "date startdate datum fecha data дата 日付 日期 day",
    "half": "ampm",
    "animal": "animal animalid mouse mouseid rat subject subjectid scorer rater cage participant patient "
    "animalname mousename mouseno ratid subjectname observationid id",
    "artifact": "artifact artefact",
    "unsure": "unsure",
    "confidence": "confidence confidencescore",
    "drafted": "drafted",
    "recipe": "draftmethod",
    "review": "draftreview",
    "dismissed": "notartifact",
    "source": "source",
    "note": "note notes comment comments commentstart text",
    "status": "status behaviortype",
}
_UNIT_WORDS = {
    "s": "s sec secs second seconds sek sekunden hhmmss hhmmssxxx hmmss hms",
    "ms": "ms msec millis milliseconds",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours std",
    "d": "d day days",
}
_UNIT_OF = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_BY_THEMSELVES = ("seconds", "minutes", "hours", "sec", "secs")  # such a heading names a column of starts
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|[-–%]|.*[\^²°/].*|[uµμmnk]?(v|hz)2?|counts?|db|a\.?u\.?", re.I)
_PREFIX = re.compile(
    r"(bout|episode|event|stim(ulus)?|stage|state|segment|interval|t)(?=start|onset|begin|end|stop|offset|dur|length)"
)
_LATE = 100  # a rank behind every plain word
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
    if word == "epochs" or re.fullmatch(r"epoch\d+s(ec)?", word):
        return "epoch", _LATE, EPOCHS  # it may turn out to count each bout's
    if re.fullmatch(r"(n|no|num|number)(of)?epochs|epochcount", word):
        return "duration", _LATE, EPOCHS
    if word in _BY_THEMSELVES:
        return "onset", 99, _UNIT_OF[word]
    found = _time_role(cell, word)
    if not found[0] and (prefix := _PREFIX.match(word)):
        role, rank, unit = _time_role(cell, word[prefix.end() :])
        return role, rank + _LATE, unit
    return found


def _time_role(cell: str, word: str) -> tuple[str, int, str | None]:
    # The longest word that fits: 'Start time' is no 'Start' in some unit.
    for role, rank, name in _TIME_NAMES:
        rest = word.removeprefix(name).removeprefix("in")
        if word.startswith(name) and rest in ("epoch", "epochs") and name not in ("t", "time"):
            return role, rank + 2 * _LATE, EPOCHS
        if word == name and name in ("first", "last"):
            break
        if word == name or (
            word.startswith(name) and rest in _UNIT_OF and (len(name) > 2 or not cell.isalpha())
        ):
            return role, rank, "s" if not rest and re.search(r"[\W_]s\W*$", cell) else _UNIT_OF.get(rest)
    return "", 0, None


_TIME_NAMES = sorted(
    ((role, rank, name) for role, words in _TIME_WORDS.items() for rank, name in enumerate(words.split())),
    key=lambda entry: -len(entry[2]),
)


def rank_among(cell: str, words: Iterable[str]) -> int | None:
    word = heading(cell)
    return next((rank for rank, known in enumerate(words) if known == word), None)
