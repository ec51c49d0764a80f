"""The current epoch or selection: its numbers, and its Ψ and spectrum over the state means and pins."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QImage, QPixmap
from PyQt6.QtWidgets import QGridLayout, QLabel, QWidget

from psiviewer._types import Progress
from psiviewer._words import count_text, duration_text, number_text
from psiviewer.analysis._epochs import CLIPPED, FLAT
from psiviewer.gui._chart import ChartWidget, Legend
from psiviewer.gui._jobs import Job
from psiviewer.gui._means import Means
from psiviewer.gui._session import Session
from psiviewer.gui._theme import scaled_font
from psiviewer.gui._widgets import FAINT, ElidedLabel, NumberLabel, button, column, label, row, tip
from psiviewer.gui.views._host import Views
from psiviewer.gui.views._scoring import StatisticsView
from psiviewer.gui.views._space import SpaceView
from psiviewer.results._means import epoch_pattern
from psiviewer.scenes import _palette as palette
from psiviewer.scenes._charts import Chart
from psiviewer.scenes._patterns import Curve, pattern_charts

_MOST_PINS = 8
_FRAME = QSize(260, 130)
_EXPLANATIONS = (
    "Ψ of this epoch or selection, over each state's mean. A bump is a pulse of that length; a wave is a rhythm.",
    "The start of the same curves, enlarged. A spike in the first millisecond is the ultra-fast component.",
    "The power at each frequency.",
)


def _load_frame(path: Path, ratio: float, _: Progress) -> QImage:
    if (image := QImage(str(path))).isNull():
        return image
    image = image.scaled(
        _FRAME * ratio, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
    )
    image.setDevicePixelRatio(ratio)
    return image


class Inspector(QWidget):
    def __init__(self, session: Session, views: Views) -> None:
        super().__init__()
        self._session, self.means = session, Means(session)
        self.current: Curve | None = None
        self._behind: list[Chart] = []  # the means and pins
        self._behind_from: tuple[object, ...] = (None,) * 4
        self._shown_for: object = None
        self.heading, self.state = ElidedLabel(), ElidedLabel()
        self.heading.setFont(scaled_font(1.2, bold=True))
        self.numbers = {
            name: (ElidedLabel(FAINT), NumberLabel()) for name in ("fast", "sc", "delta", "theta", "emg")
        }
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(4)
        for i, (title, value) in enumerate(self.numbers.values()):
            title.setFont(scaled_font(0.9))
            grid.addWidget(title, 0, i)
            grid.addWidget(value, 1, i)
            grid.setColumnStretch(i, 5 if i else 8)
        self._unit = label("", FAINT)
        grid.addWidget(self._unit, 1, len(self.numbers))
        self.charts, self.legend, self.frame = [ChartWidget() for _ in _EXPLANATIONS], Legend(), QLabel()
        self.frame.setFixedHeight(_FRAME.height())
        self.frame.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._framing = Job[QImage](
            lambda image: self.frame.setPixmap(QPixmap.fromImage(image)), lambda _: None
        )
        buttons = (
            button("Pin", self.pin, "Keep this curve for comparison (P)"),
            button("State space", partial(views.open, SpaceView), SpaceView.explanation),
            button("Statistics", partial(views.open, StatisticsView), StatisticsView.explanation),
        )
        layout = column(self.heading, self.state, grid, self.frame, *self.charts, self.legend, row(*buttons))
        for chart, explanation, stretch in zip(self.charts, _EXPLANATIONS, (5, 4, 4), strict=True):
            chart.setToolTip(tip(explanation))
            layout.setStretchFactor(chart, stretch)
        for each in buttons:
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout.setSpacing(4)
        layout.setContentsMargins(4, 0, 8, 2)
        self.setLayout(layout)
        self.setMinimumWidth(300)
        for signal in (
            session.view.moved,
            session.view.selected,
            session.changed,
            session.computation.results,
            self.means.changed,
        ):
            signal.connect(self._show)
        self._show()

    def finish(self) -> None:
        self.means.stop()
        self._framing.cancel()

    def pin(self) -> None:
        """Or unpin, if it is pinned."""
        session, title = self._session, self.heading.text
        if self.current is None:
            session.said.emit("There is nothing to pin here yet.")
            return
        kept = [pin for pin in session.pins if pin.label != title]
        if len(kept) == len(session.pins):
            kept = kept[1 - _MOST_PINS :]
            shade = next(shade for shade in palette.DISTINCT if shade not in [pin.colour for pin in kept])
            kept.append(Curve(title, shade, self.current.pattern, 0.9))
        session.set_pins(kept)

    def _show(self) -> None:
        session, scene = self._session, self._session.scene
        analysis, selected = scene.analysis, bool(len(session.view.selection))
        epoch = analysis.epoch_at(session.view.cursor_s)
        done = bool(analysis.done[epoch // analysis.chunk_epochs])
        if selected:
            self._describe_selection()
        else:
            self._describe_epoch(epoch)
        self._show_frame()
        others, behind = (
            [*self.means.states, *session.pins],
            (self.means.states, session.pins, analysis, scene.look.log_delay),
        )
        if any(new is not old for new, old in zip(behind, self._behind_from, strict=True)):
            self._behind_from, self._behind, self._shown_for = behind, pattern_charts(scene, others), None
        shown = id(self.means.selection) if selected else (epoch, done, analysis.eeg_results.restored)
        if shown == self._shown_for:
            return
        self._shown_for = shown
        pattern = self.means.selection if selected else epoch_pattern(analysis, epoch)
        self.current = (
            Curve("Selection" if selected else "This epoch", palette.INK, pattern, 1.1) if pattern else None
        )
        own = [self.current] if self.current else []
        self.legend.show_entries([(curve.label, curve.colour, False) for curve in (*own, *others)])
        empty = "Nothing was recorded here" if done else "Not analysed yet"
        for widget, back, front in zip(self.charts, self._behind, pattern_charts(scene, own), strict=True):
            widget.show_chart(replace(back, items=back.items + front.items, empty=empty), steady=True)

    def _describe_epoch(self, epoch: int) -> None:
        session, analysis = self._session, self._session.scene.analysis
        start_s, stop_s = session.span_of(session.epoch)
        self.heading.say(f"Epoch {session.epoch:,} · {session.time_text(start_s)}")
        quality = int(np.nan_to_num(analysis.measures["quality"][epoch]))
        marks = [
            session.state_text((start_s + stop_s) / 2),
            *["flat"] * bool(quality & FLAT),
            *["clipped"] * bool(quality & CLIPPED),
        ]
        if np.isnan(analysis.measures["psi0"][epoch]):
            marks.append("missing" if analysis.done[epoch // analysis.chunk_epochs] else "not analysed yet")
        elif (analysed := session.analysed_span()) != (start_s, stop_s):
            marks.append(f"Ψ of {analysis.settings.epoch_s:g} s from {session.scene.clock.text(analysed[0])}")
        self.state.say(" · ".join(marks))
        self._show_numbers(np.array([epoch]))

    def _describe_selection(self) -> None:
        scene, selection = self._session.scene, self._session.view.selection
        epochs = np.flatnonzero(self._session.selected_epochs() & scene.analysis.present)
        where = (
            f"from {self._session.time_text(selection[0, 0])}"
            if len(selection) == 1
            else f"in {len(selection):,} stretches"
        )
        self.heading.say(f"{duration_text(float(np.diff(selection).sum()))} {where}")
        self.state.say(f"Mean of {count_text(len(epochs), 'epoch')}. Esc clears the selection.")
        self._show_numbers(epochs)

    def _show_numbers(self, epochs: np.ndarray) -> None:
        scene = self._session.scene
        titles = {"fast": scene.fast_title, "sc": "SC", "delta": "Delta", "theta": "Theta", "emg": "EMG"}
        self._unit.setText(
            scene.power_unit if scene.analysis.emg is None or scene.emg_unit == scene.power_unit else ""
        )
        for name, (title, value) in self.numbers.items():
            mean = scene.analysis.measures[name][epochs].mean(dtype=float) if len(epochs) else np.nan
            title.say(titles[name])
            value.say(number_text(mean, short=True), scene.emg_unit if name == "emg" else scene.power_unit)

    def _show_frame(self) -> None:
        session = self._session
        filmed = [track for track in session.scene.tracks if track.frames]
        self.frame.setVisible(bool(filmed))
        if filmed and (path := filmed[0].frame_at(*session.span_of(session.epoch))):
            self._framing.start(partial(_load_frame, path, self.devicePixelRatioF()), interrupt=False)
        elif filmed:
            self._framing.cancel()
            self.frame.setText("No picture for this epoch")
