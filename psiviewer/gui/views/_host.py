"""The views that are open: at most one window of each kind."""

import weakref
from collections.abc import Callable
from typing import TypeVar

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QAction

from psiviewer.gui.views._base import Surroundings, View
from psiviewer.recording._model import Recording

_V = TypeVar("_V", bound=View)


class Views:
    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self.shown: dict[type[View], View] = {}
        self._keyed: list[QAction] = []
        self._left: dict[type[View], QRect] = {}  # the views of the last session, and where they were
        self._left_recording: Callable[[], Recording | None] = lambda: None

    def _make(self, kind: type[View]) -> View:
        self.shown[kind] = view = kind(self.around)
        view.closed.connect(lambda: self.shown.pop(kind, None))
        view.share_keys(self._keyed)
        return view

    def open(self, kind: type[_V]) -> _V:
        view = self.shown[kind] if kind in self.shown else self._make(kind)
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
        self._left = {kind: view.geometry() for kind, view in self.shown.items() if view.needs_recording}
        for kind in self._left:
            self.shown[kind].close()
        if self.around.session:
            self._left_recording = weakref.ref(self.around.session.recording)
        self.around = self.around._replace(session=None, means=None)

    def reopen(self) -> None:
        """Another animal of the same recording gets the same views, in the same places."""
        if self.around.session and self.around.session.recording is self._left_recording():
            for kind, geometry in self._left.items():
                view = self._make(kind)
                view.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
                view.setGeometry(geometry)
                view.show()

    def close(self) -> None:
        for view in list(self.shown.values()):
            view.close()
