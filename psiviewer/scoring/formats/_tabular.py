"""Score tables with a header: ours, AccuSleePy, Sirenia, SleepSign, BIDS and plain ones."""

import json
import re
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np

from psiviewer._datetimes import looks_like_time, parse_times
from psiviewer._errors import PsiviewerError
from psiviewer._tables import (
    Row,
    cell_at,
    find_column,
    from_text,
    heading,
    is_comment,
    number,
    read_bytes,
    refuse_unread_times,
    timed_column,
    without_grouping,
)
from psiviewer._types import Array
from psiviewer.scoring._scores import IMPORTED, SOURCES
from psiviewer.scoring.formats._entries import Entries, ReadOptions, meaning

_STATE = (
    "state", "brainstate", "stage", "sleepstage", "sleepstate", "vigilancestate", "scoreno", "score", "scores",
    "stages", "states", "hypnogram", "label", "labels", "trialtype", "annotation", "description", "event", "value",
)  # fmt: skip
_ONSET = (
    "onset",
    "timefromstart",
    "start",
    "starttime",
    "begin",
    "elapsed",
    "time",
    "clocktime",
    "datetime",
    "timestamp",
    "seconds",
)
_END = ("end", "endtime", "stop", "stoptime", "offset")
_DURATION = ("duration", "length", "dur")
_EPOCH = ("epoch", "epochno", "epochnumber", "epochindex", "epochnr")
_YES, _NO = ("1", "1.0", "1,0", "true", "yes", "y", "x"), ("", "0", "0.0", "0,0", "false", "no", "n", "n/a")
_BLANK = ("", "n/a", "na", "nan")
ACCUSLEEP_CODES = {"1": "REM", "2": "Wake", "3": "NREM"}
_SIRENIA_CODES = {"1": "Wake", "2": "NREM", "3": "REM", "129": "Wake X", "130": "NREM X", "131": "REM X"}


def _state_column(header: list[str]) -> int | None:
    if find_column(header, "timefromstart") is not None:  # Sirenia names this column after the scorer
        after = [i for i, cell in enumerate(header) if heading(cell).endswith("numeric")]
        return after[0] if after else len(header) - 1
    column = find_column(header, *_STATE)
    staged = (i for i, cell in enumerate(header) if re.fullmatch(r"(sleep)?stage_\w+", cell.lower()))
    weak = column is None or heading(header[column]) in _STATE[-5:]
    return next(staged, column) if weak else column


def find_header(rows: list[Row]) -> int | None:
    """The last row that names a state column before the data begins; titles and metadata may precede it."""
    found = [i for i, (_, row) in enumerate(rows[:200]) if _state_column(row) is not None]

    def named_columns(i: int) -> int:
        row = rows[i][1]
        return sum(timed_column(row, *names)[0] is not None for names in (_ONSET, _END, _DURATION, _EPOCH))

    # A header that recurs, as in joined files, counts where it first stands.
    firsts = {tuple(rows[i][1]): i for i in reversed(found)}
    return max(firsts.values(), key=lambda i: (named_columns(i), i), default=None)


def legend_in(rows: list[Row]) -> dict[str, str]:
    """Codes explained above the data, as '0: Wake, 1: N1' or as rows of a name and a number."""
    legend: dict[str, str] = {}
    for _, row in rows:
        text = ", ".join(row).lstrip("#").strip()[:1000]
        pairs = re.findall(r"(-?\d+)\s*[:=]\s*([A-Za-z][\w -]*?)\s*(?=[,;]|$|\s-?\d+\s*[:=])", text)
        pairs += [
            (code, word) for word, code in re.findall(r"([A-Za-z][\w -]*?)\s*=\s*(-?\d+)", text) if not pairs
        ]
        if len(row) == 2 and not pairs:
            pairs = [(code, word) for code, word in (row, row[::-1]) if re.fullmatch(r"-?\d+", code)]
        # A lab's own state is kept too, so that it is asked about instead of taking the format's usual meaning.
        if any(meaning(word) for _, word in pairs if word):
            legend |= dict(pairs)
    return legend


def _sidecar_levels(path: Path, column: str) -> dict[str, str]:
    """BIDS keeps a column's levels in a JSON file whose name's parts are among the table's, here or above."""
    parts = set(path.stem.split("_"))
    for folder in path.absolute().parents[:5]:
        with suppress(OSError):
            files = [file for file in folder.glob("*.json") if set(file.stem.split("_")) <= parts]
            for file in sorted(files, key=lambda file: -len(file.stem)):
                try:
                    described = {heading(key): value for key, value in json.loads(read_bytes(file)).items()}
                    levels = described[heading(column)]["Levels"]
                    return {
                        code: str(text["Description"] if isinstance(text, dict) else text)
                        for code, text in levels.items()
                    }
                except (KeyError, TypeError, AttributeError):
                    continue
                except (ValueError, RecursionError) as error:
                    raise PsiviewerError(
                        f"{file.name}, which explains {path.name}, is not valid JSON."
                    ) from error
        if (folder / "dataset_description.json").exists():
            break
    return {}


class _Table:
    def __init__(self, name: str, header: list[str], body: list[Row]) -> None:
        self.name, self.header, self._body = name, header, body
        self.lines = [line for line, _ in body]
        self._times: dict[int | None, list[str]] = {}

    def cells(self, column: int | None) -> list[str]:
        return self._times.get(column) or [cell_at(row, column) for _, row in self._body]

    def ungroup(self, *columns: int | None) -> None:
        found = [column for column in columns if column is not None]
        cells = without_grouping([self.cells(column) for column in found], self.lines, self.name)
        self._times.update(zip(found, cells, strict=True))

    def has_times(self, column: int) -> bool:
        return any(
            map(looks_like_time, self.cells(column)[-2:])
        )  # one may be midnight, written as a bare date

    def refuse_two_fields(self, column: int) -> None:
        if all(re.fullmatch(r"\d+:\d\d", cell) for cell in self.cells(column)):
            raise self._refuse(-1, column, "h:mm:ss: it could be hours and minutes, or minutes and seconds")

    def _refuse(self, row: int, column: int, wanted: str) -> PsiviewerError:
        cell = cell_at(self._body[row][1], column)
        return PsiviewerError(
            f"{self.name}, line {self.lines[row]}: {self.header[column]} is {cell[:40]!r}, not {wanted}."
        )

    def numbers(self, column: int, blank: float | None = None) -> Array:
        values = [blank if cell.casefold() in _BLANK else number(cell) for cell in self.cells(column)]
        if None in values:
            raise self._refuse(values.index(None), column, "a number")
        return np.array(values)

    def seconds(self, column: int, unit_s: float) -> Array:
        """Numbers, or lengths written as h:mm:ss."""
        cells = self.cells(column)
        if not looks_like_time(cells[0]):
            return self.numbers(column, 0.0 if "n/a" in cells else None) * unit_s
        self.refuse_two_fields(column)
        values = [
            parse_times([cell], [line], self.name, "dmy").first_s
            for cell, line in zip(cells, self.lines, strict=True)
        ]
        return np.array(values)

    def flags(self, column: int) -> Array:
        cells = [cell.casefold() for cell in self.cells(column)]
        if bad := [i for i, cell in enumerate(cells) if cell not in _YES and cell not in _NO]:
            raise self._refuse(bad[0], column, "0 or 1")
        return np.array([cell in _YES for cell in cells])


def _read_clock(table: _Table, entries: Entries, onset: int, end: int | None, options: ReadOptions) -> None:
    dates = table.cells(find_column(table.header, "date"))
    stamps = [
        f"{day.removesuffix(' 00:00:00')} {time}".strip()
        for day, time in zip(dates, table.cells(onset), strict=True)
    ]
    times = parse_times(stamps, table.lines, table.name, options.date_order)
    elapsed = not times.starts and (
        times.first_s == 0 or heading(table.header[onset]).startswith(("onset", "elapsed"))
    )
    onset_s = times.offsets_s + (times.first_s if elapsed else 0)
    entries.starts, entries.time_of_day_s = times.starts, None if elapsed else times.first_s
    steps = np.diff(onset_s)
    if (steps == 0).any() and not (onset_s % 60).any():
        # A spreadsheet has dropped the seconds, so the rows are counted instead.
        entries.notices += (
            f"The times in {table.name} have no seconds, so its start may be up to a minute out.",
        )
        if entries.duration_s is not None:
            entries.onset_s = np.cumsum(entries.duration_s) - entries.duration_s
        return
    if not times.starts:
        table.refuse_two_fields(onset)
    # When daylight saving changes, the clock jumps by an hour while the epochs run on.
    usual = np.median(steps) if len(steps) else 0.0
    counted_on = np.diff(entries.epoch_numbers) == 1 if entries.epoch_numbers is not None else False
    jumps = np.where(steps == usual - 3600, -3600, np.where((steps == usual + 3600) & counted_on, 3600, 0))
    entries.onset_s = onset_s - np.r_[0, np.cumsum(jumps)]
    if end is not None:
        ends = parse_times(table.cells(end), table.lines, table.name, options.date_order)
        first_length = (ends.first_s - times.first_s) % 86400
        lengths = ends.offsets_s + first_length - times.offsets_s
        changing = (np.r_[jumps, 0] != 0) & (lengths - np.r_[jumps, 0] == usual)
        entries.duration_s = np.where(changing, usual, lengths)
    if (early_s := float(entries.onset_s.min())) < 0 and times.starts:  # the rows are not in order of time
        entries.onset_s -= early_s
        entries.starts = tuple(start + timedelta(seconds=early_s) for start in times.starts)
        entries.time_of_day_s = (times.first_s + early_s) % 86400


def _read_times(table: _Table, entries: Entries, options: ReadOptions) -> None:
    header = table.header
    (onset, onset_unit), (end, end_unit) = timed_column(header, *_ONSET), timed_column(header, *_END)
    duration, duration_unit = timed_column(header, *_DURATION)
    epoch = find_column(header, *_EPOCH)
    if onset is None and end is None and epoch is None:
        refuse_unread_times(header, "onset|start|begin", table.name)
    if duration is None and end is None:
        refuse_unread_times(header, "duration", table.name)
    table.ungroup(onset, end, duration)
    if epoch is not None:
        table.ungroup(epoch)
        numbers = table.numbers(epoch)
        entries.epoch_numbers = numbers - min(1, numbers.min())
    if duration is not None:
        entries.duration_s = table.seconds(duration, duration_unit)
    if onset is not None and table.has_times(onset):
        _read_clock(table, entries, onset, end, options)
    elif onset is not None:
        entries.onset_s = table.numbers(onset) * onset_unit
        if end is not None and duration is None:
            entries.duration_s = table.numbers(end) * end_unit - entries.onset_s
        clock = find_column(header, "time")
        if clock is not None and clock != onset and looks_like_time(table.cells(clock)[0]):
            onset_s = entries.onset_s - entries.onset_s.min()
            _read_clock(table, entries, clock, None, options)
            entries.onset_s = onset_s
    elif end is not None and not looks_like_time(table.cells(end)[0]):
        ends = table.numbers(end) * end_unit
        entries.duration_s = np.diff(ends, prepend=0) if entries.duration_s is None else entries.duration_s
        entries.onset_s = ends - entries.duration_s
    elif entries.duration_s is not None:
        entries.onset_s = np.cumsum(entries.duration_s) - entries.duration_s


def read_table(path: Path, rows: list[Row], at: int, options: ReadOptions) -> Entries:
    header = rows[at][1]
    column = _state_column(header)
    assert column is not None
    body = [(line, row) for line, row in rows[at + 1 :] if row != header and not is_comment(row)]
    if len(header) == 1 and all(len(row) <= 2 for _, row in body):
        body = [(line, [".".join(row)]) for line, row in body]  # '2,0' with a decimal comma
    table = _Table(path.name, header, body)
    entries = Entries(
        "table", [from_text(cell) for cell in table.cells(column)], table.lines, legend=legend_in(rows[:at])
    )
    headings = {heading(cell) for cell in header}
    if {"onsets", "durations", "state"} <= headings:
        entries.format, entries.free_names = "psiviewer CSV", True
    elif "brainstate" in headings:
        entries.format, entries.legend = "AccuSleePy", {**ACCUSLEEP_CODES, "-1": "Unscored", **entries.legend}
    elif "timefromstart" in headings or {"epochno", "starttime", "endtime"} <= headings:
        entries.format = "Sirenia"
        named = find_column(header, "score")
        words = (
            dict(zip(entries.labels, table.cells(named), strict=True)) if named not in (None, column) else {}
        )
        stated = {code: word for code, word in words.items() if word and number(word) is None}
        entries.legend = {**_SIRENIA_CODES, "255": "Unscored", **entries.legend, **stated}
    elif {"time", "epochno", "stage"} <= headings:
        entries.format = "SleepSign"
    elif {"onset", "duration"} <= headings:
        entries.format, entries.legend = (
            "BIDS events",
            {**entries.legend, **_sidecar_levels(path, header[column])},
        )
    if not body:
        return entries
    if entries.format in ("psiviewer CSV", "AccuSleePy"):
        for line, row in body:
            if cell_at(row, len(header)).isdigit():  # a decimal comma in a table that commas separate
                raise PsiviewerError(f"{path.name}, line {line}: there are more numbers than headings.")
    _read_times(table, entries, options)
    for flag, names in (("artifact", ("artifact", "artefact")), ("unsure", ("unsure",))):
        if (found := find_column(header, *names)) is not None:
            entries.values[flag] = table.flags(found)
    if (found := find_column(header, "confidence", "confidencescore")) is not None:
        entries.values["confidence"] = np.clip(table.numbers(found, np.nan), -1e9, 1e9)
    if (found := find_column(header, "source")) is not None:
        sources = table.cells(found)
        codes = {cell: SOURCES.index(heading(cell)) for cell in set(sources) if heading(cell) in SOURCES}
        entries.values["source"] = [codes.get(cell, IMPORTED) for cell in sources]
    return entries
