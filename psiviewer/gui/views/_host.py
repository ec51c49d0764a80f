"""The views that are open: at most one window of each kind."""

from typing import TypeVar

from PyQt6.QtGui import QAction

from psiviewer.gui.views._base import Surroundings, View

_V = TypeVar("_V", bound=View)


class Views:
    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self.shown: dict[type[View], View] = {}
        self._keyed: list[QAction] = []

    def open(self, kind: type[_V]) -> _V:
        if kind not in self.shown:
            self.shown[kind] = made = kind(self.around)
            made.closed.connect(lambda: self.shown.pop(kind, None))
            made.share_keys(self._keyed)
        view = self.shown[kind]
        view.show()
        view.raise_()
        view.activateWindow()
        assert isinstance(view, kind)
        return view

    def share_keys(self, actions: list[QAction]) -> None:
        self._keyed = actions
        for view in self.shown.values():
            view.share_keys(actions)

    def leave_recording(self) -> None:
        for view in [view for view in self.shown.values() if view.needs_recording]:
            view.close()
        self.around = self.around._replace(session=None, means=None)

    def close(self) -> None:
        for view in list(self.shown.values()):
            view.close()
