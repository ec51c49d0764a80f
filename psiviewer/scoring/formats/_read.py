"""Reading any score file, recognised by content, and placing it on a recording."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from psiviewer._datetimes import date_order_question, offset_from
from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._files import BDF_MAGIC, EDF_MAGIC, reading
from psiviewer._tables import read_bytes, split_rows
from psiviewer._words import duration_text
from psiviewer.scoring import _journal as journal
from psiviewer.scoring.formats import _lists, _structured, _tabular
from psiviewer.scoring.formats._entries import ReadOptions, ScoreFile, interpret


def read_scores(path: Path, options: ReadOptions | None = None) -> ScoreFile:
    """Times count from the file's own start."""
    options = options or ReadOptions()
    with reading(path), path.open("rb") as file:
        head = file.read(256)
    if head[:8] in (EDF_MAGIC, BDF_MAGIC) and b"\n" not in head:
        return interpret(_structured.read_edf(path, options), path.name, options)
    if journal.is_work_file(path):
        loaded = journal.load(path)
        notices = (f"{path.name} is damaged; what could be read is used.",) * bool(loaded.damaged_lines)
        work = loaded.work
        return ScoreFile(
            path.name, "psiviewer work file", work.scores, work.grid, work.scores.stop_s, notices=notices
        )
    data = read_bytes(path)
    if data.startswith(b"MATLAB"):
        entries = _structured.read_mat(path, data)
    elif _structured.looks_like_xml(data):
        entries = _structured.read_xml(path, data)
    elif _lists.is_visbrain(rows := split_rows(data, path.name)):
        entries = _lists.read_visbrain(path, rows)
    elif (at := _tabular.find_header(rows)) is not None:
        entries = _tabular.read_table(path, rows, at, options)
    else:
        entries = _lists.read_list(path, rows, options)
    return interpret(entries, path.name, options)


def shifted(file: ScoreFile, offset_s: float) -> ScoreFile:
    grid = file.grid and file.grid.shifted(offset_s)
    scores = file.scores.shifted(offset_s).between(0, np.inf)
    return replace(file, scores=scores, grid=grid, length_s=file.length_s + offset_s)


def _clock_offset_s(
    file: ScoreFile, start: datetime | None, duration_s: float, options: ReadOptions, other: str
) -> float:
    if start is None or options.align == "start" or (not file.starts and file.time_of_day_s is None):
        return 0.0
    offsets = offset_from(start, file.starts, file.time_of_day_s or 0.0, file.length_s, duration_s)
    if len(offsets) > 1:
        raise date_order_question(file.name, f"{file.starts[0]:%d/%m/%Y}")
    if not offsets:
        begins = f", from {file.starts[0]:%Y-%m-%d %H:%M:%S}," if file.starts else ""
        question = (
            f"By the clock, {file.name}{begins} does not overlap {other}, from {start:%Y-%m-%d %H:%M:%S}"
        )
        raise MissingOption("align", question, "--align start to line up their beginnings")
    return offsets[0]


def place(
    file: ScoreFile,
    start: datetime | None,
    duration_s: float,
    options: ReadOptions,
    other: str = "the recording",
) -> ScoreFile:
    """Align by clock time where both sides have it. Nothing is stretched; differences become notices."""
    offset_s = _clock_offset_s(file, start, duration_s, options, other)
    notices = list(file.notices)
    if abs(offset_s) >= 0.001:
        side = "after" if offset_s > 0 else "before"
        notices.append(
            f"By the clock, {file.name} begins {duration_text(abs(offset_s))} {side} {other}, and is aligned so."
        )
    if abs(file.length_s - duration_s) >= (file.grid.epoch_s if file.grid else 1.0):
        notices.append(
            f"{file.name} covers {duration_text(file.length_s)} ({file.length_s:.10g} s) and {other} "
            f"{duration_text(duration_s)} ({duration_s:.10g} s); nothing is stretched."
        )
    placed = shifted(file, offset_s)
    if len(file.scores) and not len(placed.scores.between(0, duration_s)):
        raise PsiviewerError(
            f"All scores in {file.name} lie outside {other}, which lasts {duration_text(duration_s)}."
        )
    return replace(placed, notices=tuple(notices))
