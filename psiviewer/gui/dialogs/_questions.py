"""Asking what a file leaves open, with its first lines and the result of the answer on show."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QGridLayout, QPlainTextEdit, QWidget

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._types import Progress
from psiviewer._words import duration_text, shortened
from psiviewer.gui._jobs import Job, wait_for
from psiviewer.gui._session import Session
from psiviewer.gui._widgets import Number, combo, label
from psiviewer.gui.dialogs._form import Form
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._schemes import HUMAN, RODENT, UNSCORED
from psiviewer.scoring.formats._entries import MAX_SCORE_EPOCH_S, MIN_SCORE_EPOCH_S, ReadOptions
from psiviewer.scoring.formats._meanings import ARTIFACT
from psiviewer.scoring.formats._read import read_scores
from psiviewer.tables._decoding import encoding_of
from psiviewer.tables._sheets import read_sheet

_PREVIEW_LINES = 14
_CODES_DOWN = 8
_USUAL_EPOCHS_S = (1.0, 2.0, 2.5, 4.0, 5.0, 8.0, 10.0, 12.0, 15.0, 20.0, 30.0)


def _first_lines(path: Path, _: Progress) -> str:
    with suppress(OSError, PsiviewerError), path.open("rb") as file:
        head = file.read(4000)
        if head.startswith(b"PK"):
            return "\n".join("\t".join(row) for _, row in read_sheet(path).rows[:_PREVIEW_LINES])
        text = head.decode(encoding_of(head), errors="replace")
        return "" if "\x00" in text else "\n".join(line[:200] for line in text.splitlines()[:_PREVIEW_LINES])
    return ""


def _outcome(path: Path, options: ReadOptions, duration_s: float, _: Progress) -> str:
    # Until the epoch length has been asked for, the shares of the states can still be shown.
    try:
        file, timed = read_scores(path, options), True
    except MissingOption:
        file, timed = read_scores(path, replace(options, epoch_s=1.0)), False
    scores = file.scores
    shares = (scores.end_s - scores.onset_s) / file.length_s
    parts = (
        f"{name} {shares[scores.state == scores.names.index(name)].sum():.0%}" for name in scores.used_names
    )
    start = f", from {file.starts[0]:%d %B %Y %H:%M}" if len(file.starts) == 1 else ""
    length = (
        f" It covers {duration_text(file.length_s)}{start}; the recording lasts {duration_text(duration_s)}."
    )
    return f"This gives {', '.join(parts) or 'no scores'}." + length * timed


def _likely_epoch_s(path: Path, options: ReadOptions, scene: Scene, _: Progress) -> float:
    """What the file's own comments mention, or else the usual length with which it would cover the recording."""
    if mentioned := re.search(
        r"(?im)^#.*?\b(\d{1,3}(?:\.\d+)?)[ -]?(?:s|secs?|seconds?)\b", _first_lines(path, _)
    ):
        return float(mentioned[1])
    with suppress(PsiviewerError, StopIteration):
        fitting_s = scene.duration_s / read_scores(path, replace(options, epoch_s=1.0)).length_s
        return next(epoch_s for epoch_s in _USUAL_EPOCHS_S if abs(fitting_s / epoch_s - 1) < 0.03)
    return scene.work.grid.epoch_s


def _fields(
    form: Form,
    scene: Scene,
    path: Path,
    options: ReadOptions,
    question: MissingOption,
    changed: Callable[..., None],
) -> Callable[[], ReadOptions]:
    """Adds the question's fields, and returns what reads them."""
    if question.option == "epoch_s":
        likely_s = wait_for(
            form.parentWidget() or form,
            f"Reading {path.name}…",
            partial(_likely_epoch_s, path, options, scene),
        )
        epoch = form.add("Each row lasts", Number(likely_s, MIN_SCORE_EPOCH_S, MAX_SCORE_EPOCH_S, "s"))
        epoch.setKeyboardTracking(True)
        epoch.valueChanged.connect(changed)
        return lambda: replace(options, epoch_s=epoch.value())
    if question.option == "date_order":
        order = form.add("Dates are", combo({"dmy": "day / month / year", "mdy": "month / day / year"}))
        order.currentIndexChanged.connect(changed)
        return lambda: replace(options, date_order=order.currentData())
    if question.option == "align":
        form.note("OK ignores the clock, and lines the beginning of the file up with that of the recording.")
        return lambda: replace(options, align="start")
    states = ("", *scene.work.scheme.names, *RODENT.names, *HUMAN.names, UNSCORED, ARTIFACT)
    boxes, grid = {code: combo(states) for code in question.labels}, QGridLayout()
    for i, (code, box) in enumerate(boxes.items()):
        grid.addWidget(label(f"{shortened(code, 20)} means"), i % _CODES_DOWN, 2 * (i // _CODES_DOWN))
        grid.addWidget(box, i % _CODES_DOWN, 2 * (i // _CODES_DOWN) + 1)
    form.fields.addRow(grid)
    for box in boxes.values():
        box.setEditable(True)
        box.currentTextChanged.connect(changed)

    def read() -> ReadOptions:
        codes = {code: box.currentText().strip() for code, box in boxes.items()}
        if not all(codes.values()):
            raise PsiviewerError("Choose a state for each label, or type the name of a new one.")
        return replace(options, codes={**options.codes, **codes})

    return read


def answer(
    parent: QWidget, session: Session, path: Path, options: ReadOptions, question: MissingOption
) -> ReadOptions:
    form = Form(parent, f"Reading {path.name}", f"{question.question}.")
    lines, outcome = QPlainTextEdit(), label(wrap=True)
    lines.setReadOnly(True)
    lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    lines.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
    lines.setPlaceholderText("This is not a text file, so its first lines cannot be shown.")
    lines.setMinimumSize(520, 150)
    outcome.setMinimumHeight(2 * outcome.fontMetrics().lineSpacing())
    peeking, trying = (
        Job[str](lines.setPlainText, lambda _: None),
        Job[str](outcome.setText, lambda _: outcome.clear()),
    )

    def preview(*_: object) -> None:
        with suppress(PsiviewerError):
            trying.start(partial(_outcome, path, read(), session.scene.duration_s))

    read = _fields(form, session.scene, path, options, question, preview)
    form.fields.addRow(lines)
    form.fields.addRow(outcome)
    peeking.start(partial(_first_lines, path))
    preview()
    try:
        return form.ask(read)
    finally:
        peeking.cancel()
        trying.cancel()
