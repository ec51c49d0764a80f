"""The bar of choices that are changed often: channels, range and the kind of time."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QToolBar

from psiviewer._preferences import Preferences
from psiviewer._words import duration_text, rate_text
from psiviewer.gui._guard import guarded
from psiviewer.gui._session import Session
from psiviewer.gui._widgets import FAINT, WARNING, combo, holding, label, refill, row, tip
from psiviewer.gui.commands._view import TIME_TITLES, show_time_as
from psiviewer.gui.dialogs._settings import ask_difference

_WIDTHS_S = (60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86400, 3 * 86400, 7 * 86400)
_DIFFERENCE = ""  # no channel has this name


class Toolbar(QToolBar):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__("Channels and time")
        self._session, self._preferences = session, preferences
        self.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.eeg, self.emg, self.range, self.time = combo(), combo(), combo(), combo()
        layout = row()
        for title, box, hint in (
            ("EEG", self.eeg, "The channel that Ψ and the spectrogram are computed from"),
            ("EMG", self.emg, "The muscle channel, if there is one"),
            ("Show", self.range, "How much time is in view"),
            ("Time", self.time, "ZT, Zeitgeber time, counts the hours since lights-on"),
        ):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys belong to scoring
            box.setMaximumWidth(260)
            box.setToolTip(tip(hint))
            box.activated.connect(lambda _, box=box: guarded(self, partial(self._chosen, box)))
            layout.addSpacing(6)
            layout.addWidget(label(title, FAINT))
            layout.addWidget(box)
        self.range.setMinimumContentsLength(8)
        self.range.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        layout.addStretch()
        layout.addWidget(label("Simulated data  " * session.recording.simulated, WARNING))
        self.addWidget(holding(layout, 1))
        self._shown_for: object = None
        self._shown_width_s = 0.0
        session.changed.connect(self._show_choices)
        session.view.ranged.connect(self._show_range)
        self._show_choices()
        self._show_range()

    def _show_choices(self) -> None:
        scene = self._session.scene
        analysis = scene.analysis
        if self._shown_for == (analysis, scene.clock):
            return
        self._shown_for = (analysis, scene.clock)
        channels = (*analysis.recording.channels, analysis.eeg, *([analysis.emg] if analysis.emg else []))
        names = {channel.name: f"{channel.name}  ({rate_text(channel.rate_hz)})" for channel in channels}
        names |= {_DIFFERENCE: "One minus another…"} if len(names) > 1 else {}
        refill(self.eeg, names, analysis.eeg.name)
        refill(self.emg, {"none": "None"} | names, analysis.emg.name if analysis.emg else "none")
        refill(self.time, TIME_TITLES, scene.clock.shown)

    def _show_range(self) -> None:
        view = self._session.view
        if (width_s := round(view.width_s, 3)) != self._shown_width_s:
            self._shown_width_s, whole_s = width_s, round(view.duration_s, 3)
            widths = sorted({float(each) for each in (*_WIDTHS_S, width_s) if each < whole_s})
            refill(
                self.range, {each: duration_text(round(each)) for each in widths} | {whole_s: "All"}, width_s
            )

    def _chosen(self, box: QComboBox) -> None:
        session, choice = self._session, box.currentData()
        try:
            if box is self.range:
                session.view.zoom(
                    session.view.duration_s if box.currentIndex() == box.count() - 1 else choice
                )
            elif box is self.time:
                show_time_as(self, session, self._preferences, choice)
            else:
                name = choice or ask_difference(self, session.recording)
                session.reanalyse(name if box is self.eeg else None, name if box is self.emg else None)
        finally:
            self._shown_for = None  # a choice that was refused or cancelled must not stay on show
            self._show_choices()
