"""The View menu: zoom, panes, axes, colours, pins and the theme."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from psiviewer._errors import PsiviewerError
from psiviewer.gui._actions import Action, Entry, Menu
from psiviewer.gui._session import Session
from psiviewer.gui._theme import THEMES, apply_theme
from psiviewer.gui.dialogs._settings import edit_lights, edit_ranges, edit_traces
from psiviewer.gui.panes._raw import amplify

if TYPE_CHECKING:
    from psiviewer.gui._window import Window
    from psiviewer.gui._workspace import Workspace

TIME_TITLES = {"clock": "Clock", "ZT": "ZT", "elapsed": "Elapsed"}


def show_time_as(window: "Window", session: Session, mode: str) -> None:
    if mode != "elapsed" and session.scene.clock.start is None:
        raise PsiviewerError("This recording has no start time, so only elapsed time can be shown.")
    if mode == "ZT" and session.scene.clock.lights_on_s is None:
        edit_lights(window, session, window.preferences)
    session.update(clock=replace(session.scene.clock, mode=mode))
    window.preferences.update(time=mode)


def _set_theme(window: "Window", name: str) -> None:
    window.preferences.update(theme=name)
    apply_theme(name)


def _toggle_pane(workspace: "Workspace", name: str) -> None:
    if cause := workspace.absence(name):
        raise PsiviewerError(f"That pane has nothing to show: {cause}.")
    workspace.toggle(name)


def _is_shown(workspace: "Workspace", name: str) -> bool:
    return name not in workspace.hidden and not workspace.absence(name)


def _for_recording(window: "Window", session: Session, workspace: "Workspace") -> list[Entry]:
    view = session.view

    def switch(title: str, field: str) -> Action:
        def is_on() -> bool:
            return bool(getattr(session.scene.look, field))

        return Action(title, lambda: session.restyle(**{field: not is_on()}), checked=is_on)

    panes = [
        Action(title, partial(_toggle_pane, workspace, name), checked=partial(_is_shown, workspace, name))
        for name, title in workspace.titles.items()
    ]
    return [
        Action("Zoom in", lambda: view.zoom(view.width_s / 2), ("+", "=")),
        Action("Zoom out", lambda: view.zoom(view.width_s * 2), ("-",)),
        Action("Show all", lambda: view.zoom(view.duration_s), ("0",)),
        None,
        Action("Larger traces", partial(amplify, session, 1), ("Up",)),
        Action("Smaller traces", partial(amplify, session, -1), ("Down",)),
        Action("Raw signal and filters…", partial(edit_traces, window, session)),
        None,
        Action("Pin or unpin this Ψ", workspace.inspector.pin, ("P",)),
        Action("Remove all pins", lambda: session.set_pins([]), ("Shift+P",)),
        None,
        Menu("Panes", [*panes, None, Action("Reset the layout", workspace.reset)]),
        Action("Delay and frequency ranges…", partial(edit_ranges, window, session)),
        switch("Logarithmic delay", "log_delay"),
        switch("Linear tracks", "linear"),
        Action("Reset the colour limits", lambda: session.restyle(limits={})),
        Action("Lights…", partial(edit_lights, window, session, window.preferences)),
        None,
    ]


def menu(window: "Window") -> Menu:
    def is_chosen(name: str) -> bool:
        return window.preferences.get("theme", "system") == name

    themes = [
        Action(title, partial(_set_theme, window, name), checked=partial(is_chosen, name))
        for name, title in THEMES.items()
    ]
    own = (
        _for_recording(window, window.session, window.workspace)
        if window.session and window.workspace
        else []
    )
    return Menu("View", [*own, Menu("Theme", themes)])
