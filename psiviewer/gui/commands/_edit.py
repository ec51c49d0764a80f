"""Undo, and selecting a bout."""

import numpy as np

from psiviewer.gui._session import Session


def step(session: Session, back: bool) -> None:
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


def select_bout(session: Session) -> None:
    bouts = session.scene.work.scores.bouts
    if (row := int(bouts.rows_at(sum(session.span_of(session.epoch)) / 2))) < 0:
        session.said.emit("This epoch is unscored, so it is in no bout.")
    else:
        session.view.select(np.array([bouts.onset_s[row], min(bouts.end_s[row], session.scene.duration_s)]))
