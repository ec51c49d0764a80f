"""The Analyse menu: the views, the settings and the cache."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from psiviewer._errors import PsiviewerError
from psiviewer.gui._actions import Action, Entry, Menu
from psiviewer.gui._opening import open_request
from psiviewer.gui._session import Session
from psiviewer.gui.dialogs._settings import ask_calibration, edit_analysis, edit_cache
from psiviewer.gui.views._laboratory import LaboratoryView
from psiviewer.gui.views._patterns import BehaviourView, DecompositionView, PatternsView
from psiviewer.gui.views._scoring import StatisticsView
from psiviewer.gui.views._space import DistributionsView, SpaceView

if TYPE_CHECKING:
    from psiviewer.gui._window import Window

VIEWS = (
    StatisticsView,
    SpaceView,
    DistributionsView,
    PatternsView,
    BehaviourView,
    DecompositionView,
    LaboratoryView,
)


def _recalibrate(window: "Window", session: Session) -> None:
    if session.editor.keeper.is_copy:
        raise PsiviewerError(
            "This window scores a separate copy: change the unit or scale in the first window."
        )
    calibration = ask_calibration(window, session.recording.calibration)
    if calibration != session.recording.calibration:
        session.restyle(limits={})
        session.remember()
        opening = replace(session.request.opening, calibration=calibration)
        request = replace(
            session.request,
            opening=opening,
            eeg=None,
            emg=None,
            settings=None,
            lights_on_s=None,
            light_s=None,
        )
        open_request(window, request, offer_series=False, recalibrating=True)


def menu(window: "Window") -> Menu:
    session = window.session
    entries: list[Entry] = [
        Action(view.title, partial(window.open_view, view))
        for view in VIEWS
        if session or not view.needs_recording
    ]
    entries.append(None)
    if session:
        entries += [
            Action("Analysis settings…", partial(edit_analysis, window, session)),
            Action("Unit and scale…", partial(_recalibrate, window, session)),
            Action(
                "Pause the analysis",
                session.computation.toggle_pause,
                checked=lambda: session.computation.paused,
            ),
        ]
    return Menu(
        "Analyse", [*entries, Action("Cache…", partial(edit_cache, window, session, window.preferences))]
    )
