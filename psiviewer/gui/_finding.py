"""The scores and tags that come with a recording when it is opened."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from psiviewer._errors import PsiviewerError
from psiviewer._words import duration_text, listing
from psiviewer.gui._guard import choose, guarded
from psiviewer.gui._importing import adopt, work_with
from psiviewer.gui._jobs import wait_for
from psiviewer.gui._session import Session
from psiviewer.keeping._keeper import files_beside
from psiviewer.keeping._relatives import Relative, adding, find_relatives
from psiviewer.scoring._tags import Tags, read_tags
from psiviewer.scoring._work import Change

_KEEP = "Keep my work"
_SAME_LENGTH_S = 60.0


def _beside(session: Session, kind: str) -> Path | None:
    with suppress(OSError):
        return next((path for path in files_beside(session.recording, kind) if path.is_file()), None)
    return None


def _start_from_relatives(session: Session, relatives: list[Relative]) -> None:
    """Over whatever a table has given: first all that they hold, then each one's own edits."""
    editor, latest = session.editor, relatives[-1].work
    work = editor.work.applied(Change(scheme=latest.scheme, grid=latest.grid))
    for relative in relatives:
        work = work.applied(adding(work, relative.work))
    for relative in relatives:
        work = work.applied(relative.edits(work))
        editor.note(relative.digest)
    editor.start_with(work)
    names = listing((relative.path.name for relative in relatives), 3)
    session.notify(f"These scores include your work on other parts of this recording, from {names}.")


def _offer_relatives(window: QWidget, session: Session, relatives: list[Relative]) -> None:
    editor = session.editor
    for relative in relatives:
        if (digest := relative.digest) in editor.keeper.facts.seen:
            continue
        change = relative.edits(editor.work)
        question = (
            f"You also edited this recording with other files open; that work is in {relative.path.name}. "
            "Bring those edits in? It can be undone."
        )
        if (
            editor.work.applied(change) != editor.work
            and choose(window, question, "Bring them in", _KEEP) != _KEEP
        ):
            editor.do(f"importing {relative.path.name}", change)
        editor.note(digest)


def _offer_table(window: QWidget, session: Session, path: Path) -> None:
    editor = session.editor
    if editor.keeper.knows(path) or path.resolve() == editor.keeper.path.resolve():
        return
    work = work_with(window, session, path, session.request.reading)
    question = f"{path.name} differs from your work on this recording last time. Loading it can be undone."
    if work.scores != editor.work.scores and choose(window, question, "Load the file", _KEEP) != _KEEP:
        adopt(session, path, work)
    else:
        session.withdraw_notices(path.name)
    editor.note_file(path)


def _start_from_table(window: QWidget, session: Session, path: Path) -> None:
    recording, work = session.recording, work_with(window, session, path, session.request.reading)
    # A table named after a whole series does not say at which of its files it begins.
    anchored = session.request.scores or path.name.startswith(recording.paths[0].stem)
    if not anchored and work.scores.stop_s > recording.duration_s + _SAME_LENGTH_S:
        question = (
            f"{path.name} covers {duration_text(work.scores.stop_s)}, "
            f"and these files only {duration_text(recording.duration_s)}. "
            f"It fits only if {recording.paths[0].name} is the file that it begins with."
        )
        if choose(window, question, "It is: load it", "Leave it") == "Leave it":
            session.withdraw_notices(path.name)
            return
    session.editor.start_with(work)
    session.editor.note_file(path)
    session.origins.scores = path.absolute()


def load_found_work(window: QWidget, session: Session, resumed: bool) -> None:
    """The user's own work comes first; anything that differs from it is asked about, once."""
    editor, asked = session.editor, session.request.scores
    relatives = wait_for(
        window, "Looking for scores…", lambda _: find_relatives(session.recording, editor.keeper.home)
    )
    if copies := sorted(path.name for path in editor.keeper.copies()):
        session.notify(
            f"A second window's scores are in {listing(copies, 3)}: File, Import scores loads them."
        )
    table = asked or _beside(session, "scores")
    if resumed:
        session.said.emit("Your scores from last time are restored.")
        _offer_relatives(window, session, relatives)
        if table:
            _offer_table(window, session, table)
        return
    if tags := _beside(session, "tags"):
        try:
            editor.start_with(replace(editor.work, tags=Tags(read_tags(tags))))
            session.origins.tags = tags
        except PsiviewerError as error:
            session.notify(str(error))
    if table:
        guarded(window, partial(_start_from_table, window, session, table))
    if asked:
        _offer_relatives(window, session, relatives)
    elif relatives:
        _start_from_relatives(session, relatives)
