"""Bringing scores, tags and tracks into the open recording."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtWidgets import QWidget

from psiviewer._errors import Cancelled, MissingOption, PsiviewerError
from psiviewer._types import Progress
from psiviewer._words import count_text, duration_text
from psiviewer.gui._guard import decide, sentence
from psiviewer.gui._jobs import wait_for
from psiviewer.gui._session import Session
from psiviewer.gui.dialogs._questions import answer
from psiviewer.keeping._saved import read_work
from psiviewer.keeping._tables import named_owner
from psiviewer.opening._placing import placed_scores, placed_tags, with_scores
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._work import Change, Work
from psiviewer.scoring.formats._entries import ReadOptions, ScoreFile
from psiviewer.tracks._read import read_tracks
from psiviewer.tracks._track import ExtraTrack

_T = TypeVar("_T")
_LONG_TABLE_BYTES = 300_000
_HEAD_START_S = 0.7


def _asking(
    parent: QWidget,
    session: Session,
    path: Path,
    options: ReadOptions,
    read: Callable[[ReadOptions, Progress], _T],
) -> tuple[_T, ReadOptions]:
    """Read, and put to the user whatever the file leaves open."""
    while True:
        try:
            result = wait_for(parent, f"Reading {path.name}…", partial(read, options))
        except MissingOption as question:
            options = answer(parent, session, path, options, question)
        else:
            given = {key: value for key, value in vars(options).items() if value}
            session.origins.answers = replace(session.origins.answers, **given)
            return result, options


def read_score_file(
    parent: QWidget, session: Session, path: Path, options: ReadOptions | None = None
) -> ScoreFile:
    options = replace(options or ReadOptions(), names=session.scene.work.scheme.names)

    def read(given: ReadOptions, _: Progress) -> ScoreFile:
        # Parsing a long table keeps the interpreter busy for seconds, so the first picture goes ahead of it.
        with suppress(OSError):
            if path.stat().st_size > _LONG_TABLE_BYTES:
                session.computation.first_shown.wait(_HEAD_START_S)
        return placed_scores(path, session.recording, session.animal, given)

    file, _ = _asking(parent, session, path, options, read)
    session.notify(*file.notices)
    return file


def work_with(parent: QWidget, session: Session, path: Path, options: ReadOptions | None) -> Work:
    file = read_score_file(parent, session, path, options)
    session.said.emit(f"Read {path.name} as {file.format}: {duration_text(file.length_s)}.")
    mine = session.scene.work
    if not journal.is_work_file(path):
        return with_scores(mine, file)
    work = read_work(session.recording, session.animal, path).work
    return replace(work, tags=mine.tags.changed((), mine.tags.lacking(work.tags.items)))


def adopt(session: Session, path: Path, work: Work) -> None:
    editor = session.editor
    change = editor.work.becoming(work)
    editor.do(
        f"importing {path.name}",
        replace(change, removed=(), added=()) if work.tags == editor.work.tags else change,
    )


def _confirm_owner(parent: QWidget, session: Session, path: Path) -> None:
    owner, name = named_owner(session.recording, session.grouping, path), session.animal.name
    if owner and owner.name != name:
        decide(parent, f"By its name, {path.name} is about {owner.name}. Use it for {name}?", "Use it")


def import_scores(parent: QWidget, session: Session, path: Path) -> None:
    _confirm_owner(parent, session, path)
    work, mine = work_with(parent, session, path, None), session.scene.work
    if len(mine.scores) and work.scores != mine.scores:
        question = (
            f"This recording has scores already. Replace them with {path.name}? Either choice can be undone."
        )
        if decide(parent, question, "Replace them", "Fill only what is unscored") != "Replace them":
            work = replace(mine.applied(mine.filling(work.scores)), tags=work.tags)
    adopt(session, path, work)
    session.editor.note_file(path)


def import_tags(parent: QWidget, session: Session, path: Path) -> None:
    _confirm_owner(parent, session, path)
    read = wait_for(
        parent,
        f"Reading {path.name}…",
        lambda _: placed_tags(path, session.recording, session.animal, ReadOptions()).tags,
    )
    tags = session.scene.work.tags.lacking(read)
    session.editor.do(f"importing {path.name}", Change(added=tags))
    session.said.emit(f"Added {count_text(len(tags), 'new tag')} from {path.name}.")


def _stored_tracks(session: Session) -> dict[str, Any]:
    return session.preferences.get("tracks", dict[str, Any]())


def add_tracks(parent: QWidget, session: Session, path: Path, options: ReadOptions | None = None) -> None:
    def read(given: ReadOptions, progress: Progress) -> list[ExtraTrack]:
        return read_tracks(path, session.recording, given, progress)

    tracks, options = _asking(parent, session, path, options or ReadOptions(), read)
    session.notify(*(notice for track in tracks for notice in track.notices))
    session.update(tracks=(*(track for track in session.scene.tracks if track.path != path), *tracks))
    session.remember(
        tracks=_stored_tracks(session)
        | {str(path): {"date_order": options.date_order, "align": options.align}}
    )


def remove_tracks(session: Session) -> None:
    session.update(tracks=())
    session.remember(tracks={})


def restore_tracks(parent: QWidget, session: Session) -> None:
    for path, answers in _stored_tracks(session).items():
        try:
            add_tracks(parent, session, Path(path), ReadOptions(**answers))
        except (Cancelled, TypeError):
            continue
        except PsiviewerError as error:
            session.notify(sentence(error))
