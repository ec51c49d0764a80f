"""The Edit menu: undo, the selection and tags."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from psiviewer.gui._actions import Action, Menu
from psiviewer.gui._session import Session
from psiviewer.gui.dialogs._tag import edit_tag
from psiviewer.gui.views._scoring import TagsView

if TYPE_CHECKING:
    from psiviewer.gui._window import Window


def _step(session: Session, back: bool) -> None:
    """Undo or redo, and show the first place that changed."""
    editor, before = session.editor, session.scene.work
    title = editor.history.next_undo if back else editor.history.next_redo
    if title is None or (change := editor.undo() if back else editor.redo()) is None:
        session.said.emit(f"There is nothing to {'undo' if back else 'redo'}.")
        return
    differing_s = before.scores.between(*change.span_s).first_difference(
        editor.work.scores.between(*change.span_s)
    )
    tagged_s = min((tag.onset_s for tag in set(change.added) ^ set(change.removed)), default=None)
    if (time_s := tagged_s if differing_s is None else differing_s) is not None:
        session.view.select()
        session.go_to(session.epoch_at(time_s))
    if back and title.startswith("importing "):
        session.withdraw_notices(title.removeprefix("importing "))
    session.said.emit(f"{'Undid' if back else 'Redid'} {title}.")


def _select_bout(session: Session) -> None:
    bouts = session.scene.work.scores.bouts
    if (row := int(bouts.rows_at(sum(session.span_of(session.epoch)) / 2))) < 0:
        session.said.emit("This epoch is unscored, so it is in no bout.")
    else:
        session.view.select(np.array([bouts.onset_s[row], min(bouts.end_s[row], session.scene.duration_s)]))


def menu(window: "Window") -> Menu:
    if (session := window.session) is None:
        return Menu("Edit", [])
    editor = session.editor
    return Menu(
        "Edit",
        [
            Action(
                "Undo", partial(_step, session, True), ("Ctrl+Z",), detail=lambda: editor.history.next_undo
            ),
            Action(
                "Redo",
                partial(_step, session, False),
                ("Ctrl+Y", "Ctrl+Shift+Z"),
                detail=lambda: editor.history.next_redo,
            ),
            None,
            Action("Select this bout", partial(_select_bout, session), ("Ctrl+B",)),
            Action("Clear the selection", session.view.select, ("Esc",)),
            None,
            Action("Add a tag…", partial(edit_tag, window, session), ("T",)),
            Action("List the tags", partial(window.open_view, TagsView), ("Ctrl+T",)),
        ],
    )
