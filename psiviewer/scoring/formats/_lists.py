"""Score files with no header row: Visbrain and Somnotate, YASA, Luna, and bare lists."""

import re
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._tables import Row, from_text, is_comment, number, without_grouping
from psiviewer.scoring.formats._entries import Entries, ReadOptions, code_of, meaning
from psiviewer.scoring.formats._tabular import legend_in

_YASA_CODES = {"0": "Wake", "1": "N1", "2": "N2", "3": "N3", "4": "REM", "-1": "Artifact", "-2": "Unscored"}
_LUNA_CODES = {"L": "Unscored", "M": "Artifact", "U": "Unscored"}  # lights on, movement, unknown


def is_visbrain(rows: list[Row]) -> bool:
    return any(re.match(r"(?i)\*\s*(duration|datafile)", row[0]) for _, row in rows[:20])


def read_visbrain(path: Path, rows: list[Row]) -> Entries:
    first = next(i for i, (_, row) in enumerate(rows) if row[0].startswith("*"))
    body = [(line, row) for line, row in rows[first:] if not row[0].startswith("*") and not is_comment(row)]
    pairs, lines = (
        [row if len(row) > 1 else row[0].rsplit(None, 1) for _, row in body],
        [line for line, _ in body],
    )
    labels, ends = [from_text(pair[0]) for pair in pairs], []
    (cells,) = without_grouping([[pair[-1] for pair in pairs]], lines, path.name)
    for line, pair, cell in zip(lines, pairs, cells, strict=True):
        if len(pair) < 2 or (end_s := number(cell)) is None:
            raise PsiviewerError(f"{path.name}, line {line}: expected a state and its end time in seconds.")
        ends.append(end_s)
    durations = np.diff(ends, prepend=0.0)
    return Entries("Visbrain", labels, lines, np.array(ends) - durations, durations)


def read_list(path: Path, rows: list[Row], options: ReadOptions | None = None) -> Entries:
    options = options or ReadOptions()
    known = {code_of(code) for code in (*options.codes, *options.names)}

    def is_value(cell: str) -> bool:
        return (
            len(cell) <= 2
            or cell[0] == "#"
            or code_of(cell) in known
            or number(cell) is not None
            or meaning(cell) is not None
        )

    comments = [(line, row) for line, row in rows if is_comment(row)]
    body = [(line, row) for line, row in rows if not is_comment(row)]
    # A title or a heading of its own may stand above the values. It never recurs, as a state would.
    titles: list[Row] = []
    while len(body) > 1 and len(titles) < 50 and not is_value(body[0][1][-1]):
        if any(row == body[0][1] for _, row in body[1:]):
            break
        titles.append(body.pop(0))
    comments += titles
    if len(body) == 1 and len(body[0][1]) > 3:
        body = [(body[0][0], [cell]) for cell in body[0][1]]  # all on one line
    widths = {len(row) for _, row in body}
    entries = Entries("list of states", [from_text(row[-1]) for _, row in body], [line for line, _ in body])
    if titles and len(word := " ".join(titles[-1][1])) < 20 and word.isalpha():
        entries.notices = (f"'{word}', at the top of {path.name}, is taken as a title and not as an epoch.",)
    if widths == {3} and all(number(row[0]) is not None and number(row[1]) is not None for _, row in body):
        first, second = (np.array([number(row[i]) for _, row in body]) for i in (0, 1))
        for duration_s in (second, second - first):  # the second column is a duration or an end
            if len(body) > 2 and np.allclose(first[1:], (first + duration_s)[:-1], rtol=0, atol=0.01):
                entries.onset_s, entries.duration_s = first, duration_s
    if (widths != {1} and entries.onset_s is None) or not any(map(is_value, set(entries.labels))):
        raise PsiviewerError(
            f"{path.name} is not a score file in a known format: a table needs a header with a state or stage column."
        )
    text = " ".join(" ".join(row) for _, row in comments)
    entries.legend = legend_in(comments)
    # Beside a 5, a 4 is the old stage 4 and not REM, so the digits are asked about.
    digits = {} if "5" in map(code_of, set(entries.labels)) else _YASA_CODES
    if path.suffix.lower() == ".eannot":
        entries.format, entries.legend = "Luna", {**digits, **_LUNA_CODES, **entries.legend}
    elif "yasa" in text.casefold() or (
        "4" in entries.legend and entries.legend.items() <= _YASA_CODES.items()
    ):
        entries.format, entries.legend = "YASA", {**digits, **entries.legend}
    return entries
