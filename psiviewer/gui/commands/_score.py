"""The Score menu: states, flags, and accepting a draft."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer._words import count_text
from psiviewer.gui._actions import Action, Menu
from psiviewer.gui._session import Session
from psiviewer.gui.dialogs._scheme import edit_scheme
from psiviewer.scoring._schemes import UNSCORED
from psiviewer.scoring._scores import AUTO, MANUAL
from psiviewer.scoring._work import Change

if TYPE_CHECKING:
    from psiviewer.gui._window import Window


def _target(session: Session) -> Array:
    """The selection in whole scoring epochs, or else the current one."""
    if not len(selection := session.view.selection):
        return np.array([session.span_of(session.epoch)])
    if not len(spans := session.on_grid(selection)):
        raise PsiviewerError(
            "The selection holds the middle of no scoring epoch: select more, or shorten the scoring epoch."
        )
    return spans


def _apply(window: "Window", session: Session, title: str, change: Change, advance: bool) -> None:
    selection = session.view.selection
    if len(selection):
        epochs = round(float(np.diff(_target(session)).sum()) / session.scene.work.grid.epoch_s)
        count = count_text(epochs, "epoch")
        title += f" over {count}"
    session.editor.do(title, change)
    if len(selection):
        session.said.emit(f"Changed {count}. One undo takes it back.")
    if advance:
        session.view.select()
        if window.preferences.get("advance", True) and len(selection) < 2:
            session.go_to(
                session.epoch_at(selection[0, 1] - 1e-3) + 1 if len(selection) else session.epoch + 1
            )


def _paint(window: "Window", session: Session, title: str, advance: bool, **values: Any) -> None:
    _apply(window, session, title, session.scene.work.painting(_target(session), **values), advance)


def score(window: "Window", session: Session, name: str) -> None:
    _paint(window, session, f"scoring {name}", True, state=name, source=MANUAL, confidence=np.nan)


def _flag(window: "Window", session: Session, flag: str) -> None:
    """Sets the flag, unless all of the target has it already."""
    spans, scores = _target(session), session.scene.work.scores
    part = scores.between(spans[0, 0], spans[-1, 1])
    flagged = part.painted(spans, **{flag: True}) == part
    _paint(
        window,
        session,
        f"{'clearing' if flagged else 'setting'} the {flag} flag",
        False,
        **{flag: not flagged},
    )


def _clear(window: "Window", session: Session) -> None:
    _paint(
        window,
        session,
        "clearing",
        False,
        state=UNSCORED,
        artifact=False,
        unsure=False,
        source=MANUAL,
        confidence=np.nan,
    )


def _accepting(session: Session, spans: Array) -> Change:
    span_s = (float(spans[0, 0]), float(spans[-1, 1]))
    return Change(span_s, session.scene.work.scores.between(*span_s).accepted(spans))


def _accept(window: "Window", session: Session) -> None:
    _apply(window, session, "accepting", _accepting(session, _target(session)), True)


def accept_all(session: Session) -> None:
    scores = session.scene.work.scores
    if not (scores.source == AUTO).any():
        raise PsiviewerError("There is no draft to accept.")
    own = scores.take(scores.source == AUTO).painted(np.array([[0, scores.stop_s]]), source=MANUAL)
    session.editor.do(
        "accepting the whole draft", Change((0.0, scores.stop_s), scores.overlaid(own, ("source",)))
    )
    session.said.emit("The draft is accepted, and counts as your own scoring.")


def menu(window: "Window") -> Menu:
    if (session := window.session) is None:
        return Menu("Score", [])
    # The views use this module's commands.
    from psiviewer.gui.views._draft import DraftView
    from psiviewer.gui.views._scoring import CompareView

    def advances() -> bool:
        return window.preferences.get("advance", True)

    def compare() -> None:
        view = window.open_view(CompareView)
        if session.scene.compared is None:
            view.choose()

    states = session.scene.work.scheme.states
    return Menu(
        "Score",
        [
            *(
                Action(
                    f"Score as {state.name}", partial(score, window, session, state.name), tuple(state.keys)
                )
                for state in states
            ),
            Action("Artifact flag", partial(_flag, window, session, "artifact"), ("A",)),
            Action("Unsure flag", partial(_flag, window, session, "unsure"), ("Q",)),
            Action("Clear", partial(_clear, window, session), ("Del", "Backspace")),
            None,
            Action(
                "Move on after scoring",
                lambda: window.preferences.update(advance=not advances()),
                checked=advances,
            ),
            Action("States and scoring epoch…", partial(edit_scheme, window, session, window.preferences)),
            None,
            Action("Draft and review…", partial(window.open_view, DraftView), ("Ctrl+R",)),
            Action("Accept this state", partial(_accept, window, session), ("Return", "Enter")),
            Action("Accept the whole draft", partial(accept_all, session)),
            Action("Compare with another scoring…", compare),
        ],
    )
