"""The panes of an open recording, their sizes, and which of them are shown."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPaintEvent
from PyQt6.QtWidgets import QSplitter, QSplitterHandle, QWidget

from psiviewer._errors import PsiviewerError
from psiviewer._preferences import Preferences
from psiviewer.gui._inspector import Inspector
from psiviewer.gui._review_bar import ReviewBar
from psiviewer.gui._session import Session
from psiviewer.gui._widgets import column, holding
from psiviewer.gui.panes._axis import TimeAxis
from psiviewer.gui.panes._heat import HeatPane
from psiviewer.gui.panes._hypnogram import HypnogramPane
from psiviewer.gui.panes._pane import Pane
from psiviewer.gui.panes._raw import RawPane
from psiviewer.gui.panes._strip import Strip
from psiviewer.gui.panes._tags import TagPane
from psiviewer.gui.panes._track import TrackPane
from psiviewer.gui.views._host import Views
from psiviewer.scenes._scene import HEAT_MAPS
from psiviewer.scenes._spec import all_panes, lack

_PANE_CLASSES: dict[str, type[Pane]] = {
    "hypnogram": HypnogramPane,
    "compared": HypnogramPane,
    "tags": TagPane,
}
_PANE_CLASSES |= dict.fromkeys(HEAT_MAPS, HeatPane)
# Relative sizes, until the user drags a border.
_SIZES = {"hypnogram": 62, "compared": 62, "tags": 20, "spectrogram": 105, "psi": 175, "psi-fast": 78}
_SIZES |= {"timeline": 690, "raw": 160, "left": 1230, "inspector": 370}
_TRACK_SIZE = 54
_OTHER_PARTS = {"strip": "Whole recording", "raw": "Raw signal", "inspector": "Epoch details"}


class _Handle(QSplitterHandle):
    def paintEvent(self, event: QPaintEvent | None) -> None:
        """The gap between two panes is mark enough."""


class _Splitter(QSplitter):
    def __init__(
        self, orientation: Qt.Orientation, parts: dict[str, QWidget], sizes: dict[str, float]
    ) -> None:
        super().__init__(orientation)
        self.parts, self._sizes = parts, sizes
        self.setChildrenCollapsible(False)
        self.setHandleWidth(4)
        for part in parts.values():
            self.addWidget(part)
        self.splitterMoved.connect(self._note_sizes)

    def createHandle(self) -> QSplitterHandle:
        return _Handle(self.orientation(), self)

    def _size(self, name: str) -> float:
        return self._sizes.get(name) or _SIZES.get(name, _TRACK_SIZE)

    def apply_sizes(self) -> None:
        self.setSizes([round(20 * self._size(name)) for name in self.parts])

    def _note_sizes(self) -> None:
        shown = {name: size for name, size in zip(self.parts, self.sizes(), strict=True) if size}
        scale = sum(map(self._size, shown)) / sum(shown.values())
        self._sizes.update({name: round(size * scale, 1) for name, size in shown.items()})


class Workspace(QWidget):
    def __init__(self, session: Session, preferences: Preferences, views: Views) -> None:
        super().__init__()
        self.session, self._preferences = session, preferences
        stored = self._preferences.get("pane_sizes", dict[str, Any]())
        self._sizes: dict[str, float] = {
            name: x for name, x in stored.items() if isinstance(x, int | float) and 0 < x < 1e5
        }
        self.hidden = set(map(str, self._preferences.get("hidden_panes", list[str]())))
        self._arranged_for: object = None
        self.panes: dict[str, Pane] = {}
        self.strip, self.axis, self.raw = Strip(session), TimeAxis(session), RawPane(session)
        self.inspector = Inspector(session, views)
        self._stack = _Splitter(Qt.Orientation.Vertical, {}, self._sizes)
        timeline = column(self.strip, self._stack, self.axis)
        timeline.setSpacing(0)
        timeline.setStretch(1, 1)
        left = _Splitter(
            Qt.Orientation.Vertical, {"timeline": holding(timeline), "raw": self.raw}, self._sizes
        )
        whole = _Splitter(Qt.Orientation.Horizontal, {"left": left, "inspector": self.inspector}, self._sizes)
        self._splitters = (self._stack, left, whole)
        self.review = ReviewBar(session, preferences, views)
        self.setLayout(layout := column(self.review, whole))
        layout.setSpacing(2)
        layout.setStretch(1, 1)
        layout.setContentsMargins(0, 2, 0, 0)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        session.changed.connect(self._arrange)
        self._arrange()

    @property
    def titles(self) -> dict[str, str]:
        """Of every part that can be hidden."""
        return all_panes(self.session.scene) | _OTHER_PARTS

    def absence(self, name: str) -> str | None:
        """Why a pane has nothing to show."""
        return None if name == "tags" and len(self.session.annotations) else lack(self.session.scene, name)

    def shown_panes(self) -> list[str]:
        return [name for name in all_panes(self.session.scene) if self.is_shown(name)]

    def is_shown(self, name: str) -> bool:
        return name not in self.hidden and not self.absence(name)

    def toggle(self, name: str) -> None:
        if cause := self.absence(name):
            raise PsiviewerError(f"That pane has nothing to show: {cause}.")
        self.hidden ^= {name}
        self._arrange()
        self._store()

    def reset(self) -> None:
        self.hidden.clear()
        self._sizes.clear()
        self._arranged_for = None
        self._arrange()
        self._store()

    def _arrange(self) -> None:
        names, shown = list(all_panes(self.session.scene)), self.shown_panes()
        if self._arranged_for == (names, shown, self.hidden):
            return
        self._arranged_for = (names, shown, set(self.hidden))
        for name in [name for name in self.panes if name not in names]:
            del self._stack.parts[name]
            pane = self.panes.pop(name)
            pane.hide()
            pane.setParent(self)  # type: ignore[call-overload]
            pane.deleteLater()
        for name in names:
            if name not in self.panes:
                self.panes[name] = self._stack.parts[name] = _PANE_CLASSES.get(name, TrackPane)(
                    self.session, name
                )
                self._stack.addWidget(self.panes[name])
            self.panes[name].setHidden(name not in shown)
        for name, part in zip(_OTHER_PARTS, (self.strip, self.raw, self.inspector), strict=True):
            part.setHidden(name in self.hidden)
        for splitter in self._splitters:
            splitter.apply_sizes()

    def _store(self) -> None:
        self._preferences.update(pane_sizes=self._sizes, hidden_panes=sorted(self.hidden))

    def finish(self) -> None:
        self._store()
        self.review.finish()
        self.inspector.finish()
