"""The Help menu."""

from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QDialog, QWidget

from psiviewer._folders import log_path
from psiviewer._tables import Columns
from psiviewer._version import VERSION
from psiviewer.figures._prose import CITATION
from psiviewer.gui._actions import Action, Menu, key_list
from psiviewer.gui._guard import choose
from psiviewer.gui._widgets import button, column, label, row
from psiviewer.gui.dialogs._form import Form
from psiviewer.gui.views._table import Table

if TYPE_CHECKING:
    from psiviewer.gui._window import Window


def _show_table(parent: QWidget, title: str, columns: Columns, note: str) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLayout(
        column(label(note, wrap=True), Table(columns), row(None, button("Close", dialog.accept)))
    )
    dialog.resize(560, min(760, parent.height()))
    dialog.exec()
    dialog.deleteLater()


def _keys(window: "Window") -> None:
    mouse = (
        window.workspace.axis.explanation
        if window.workspace
        else "Open a recording to see the keys for browsing and scoring."
    )
    _show_table(window, "Keys", key_list(window.menus), mouse)


def _explain(window: "Window") -> None:
    workspace, form = (
        window.workspace,
        Form(window, "What the panes show", "Resting the pointer on a pane's name shows this too."),
    )
    assert workspace
    form.setMinimumWidth(720)
    parts = {
        "strip": workspace.strip,
        **{name: workspace.panes[name] for name in workspace.shown_panes()},
        "raw": workspace.raw,
    }
    for name, pane in parts.items():
        form.add(workspace.titles[name], label(pane.explanation, wrap=True))
    form.buttons.setStandardButtons(form.buttons.StandardButton.Close)
    form.ask(lambda: None)


def _about(window: "Window") -> None:
    lines = (
        f"psiviewer {VERSION}, free software under the GNU GPL, version 3.",
        f"The Ψ method: {CITATION}",
        f"Errors are logged in {log_path()}.",
    )
    choose(window, "\n\n".join(lines), "OK")


def menu(window: "Window") -> Menu:
    panes = [Action("What the panes show", partial(_explain, window), ("F1",))] * bool(window.session)
    return Menu(
        "Help",
        [
            Action("Keys", partial(_keys, window), ("?",)),
            *panes,
            Action("About psiviewer", partial(_about, window)),
        ],
    )
