"""The raw EEG and EMG of the current epoch and its neighbours, under their states."""

from functools import lru_cache

import numpy as np
from PyQt6.QtCore import QRect, QRectF
from PyQt6.QtGui import QBrush, QPainter, QWheelEvent

from psiviewer._arrays import true_runs
from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer._words import number_text
from psiviewer.engine._levels import extremes
from psiviewer.gui._session import Session
from psiviewer.gui._theme import colour, theme
from psiviewer.gui.panes._hypnogram import unscored_brush
from psiviewer.gui.panes._pane import CENTRE, LEFT, Pane
from psiviewer.recording._model import Channel
from psiviewer.scenes._palette import EMG, INK
from psiviewer.scenes._scene import unit_text
from psiviewer.scenes._ticks import round_step
from psiviewer.scenes._timeline import envelope
from psiviewer.scenes._traces import TraceReader, typical_amplitude
from psiviewer.scoring._scores import AUTO, NO_STATE

_LONGEST_S = 300.0  # more would not be legible, and would take long to read
_GAIN_STEP = 1.25


def amplify(session: Session, steps: float, lanes: tuple[int, ...] = (0, 1)) -> None:
    gains = (gain * _GAIN_STEP ** (steps * (i in lanes)) for i, gain in enumerate(session.traces.gains))
    session.show_traces(gains=tuple(min(1e3, max(1e-3, gain)) for gain in gains))


class RawPane(Pane):
    explanation = (
        "The signal itself, around the current epoch. ↑ and ↓, or the wheel over one trace, change its size."
    )

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.setMinimumHeight(6 * self.line)
        self._reader = lru_cache(maxsize=2)(TraceReader)
        self._amplitude = lru_cache(maxsize=2)(typical_amplitude)
        self._shown: list[tuple[Channel, int, Array]] = []

    @property
    def _reach(self) -> int:
        """The number of neighbours on each side."""
        epoch_s = self.session.scene.work.grid.epoch_s
        wanted = self.session.traces.epochs or (5 if epoch_s <= 5 else 3 if epoch_s < 20 else 1)
        return max(0, min(wanted, int(_LONGEST_S / epoch_s)) - 1) // 2

    @property
    def span_s(self) -> tuple[float, float]:
        session, reach = self.session, self._reach
        start_s, stop_s = session.span_of(session.epoch - reach, session.epoch + reach)
        glimpse_s = 0 if reach else (stop_s - start_s) / 6  # of the neighbours
        return start_s - glimpse_s, min(stop_s + glimpse_s, start_s + _LONGEST_S)

    @property
    def _body(self) -> QRect:
        return self.plot.adjusted(0, self.line + 3, 0, -self.line - 2)

    def _lanes(self) -> list[tuple[Channel, QRect]]:
        analysis, body = self.session.scene.analysis, self._body
        if analysis.emg is None:
            return [(analysis.eeg, body)]
        split = round(0.6 * body.height())
        return [
            (analysis.eeg, body.adjusted(0, 0, 0, split - body.height())),
            (analysis.emg, body.adjusted(0, split, 0, 0)),
        ]

    def basis(self) -> tuple[object, ...]:
        session = self.session
        return session.work_revision, session.traces, session.scene.analysis

    def draw(self, painter: QPainter) -> None:
        session, reach = self.session, max(1, self._reach)
        painter.fillRect(self.plot.adjusted(0, 0, 0, -self.line - 2), colour(theme().plot))
        for epoch in range(max(0, session.epoch - reach), min(session.epochs, session.epoch + reach + 1)):
            self._draw_epoch(painter, epoch)
        self._shown = []
        for i, (channel, lane) in enumerate(self._lanes()):
            role = ("EEG", "EMG")[i]
            title = f"{role}, filtered" if session.traces.filters[i] else role
            self.draw_title(
                painter, title, channel.name * (channel.name != role), top=lane.top(), height=lane.height()
            )
            try:
                self._draw_trace(painter, i, channel, lane)
            except PsiviewerError as error:
                self.draw_text(painter, QRectF(lane), CENTRE, str(error), theme().warning)

    def _draw_epoch(self, painter: QPainter, epoch: int) -> None:
        session, scene, bottom = self.session, self.session.scene, self.height() - self.line - 2
        start_s, stop_s = session.span_of(epoch)
        left, right = np.rint(self.x_of(np.clip([start_s, stop_s], *self.span_s))).tolist()
        middle_s, ribbon = (start_s + stop_s) / 2, QRectF(left, 0, right - left, self.line + 2)
        state, source = (int(scene.work.scores.values_at(name, middle_s)) for name in ("state", "source"))
        if state == NO_STATE:
            painter.fillRect(ribbon, unscored_brush())
        else:
            painter.fillRect(
                ribbon, colour(scene.work.scheme.states[state].colour, 0.25 if source == AUTO else 0.6)
            )
        self.draw_text(painter, ribbon, CENTRE, session.state_text(middle_s), theme().text)
        if start_s >= self.span_s[0] and right - left > 4.5 * self.line:
            painter.fillRect(QRectF(left, 0, 1, bottom + 3), colour(theme().line))
            self.draw_text(
                painter,
                QRectF(left + 4, bottom + 1, right - left - 4, self.line),
                LEFT,
                scene.clock.text(start_s),
            )

    def _draw_trace(self, painter: QPainter, index: int, channel: Channel, lane: QRect) -> None:
        traces = self.session.traces
        first, samples = self._reader(channel).read(*self.span_s)
        if traces.filters[index]:
            samples = traces.filters[index].apply(samples, channel.rate_hz)
        self._shown.append((channel, first, samples))
        if (size := len(samples) // self.columns) > 1:
            edges, lows, highs = extremes(samples, size)
            x, y = envelope(edges - 0.5, lows, highs)
        else:
            x, y = np.arange(len(samples)), samples.astype(float)
        time_s, known = (first + x) / channel.rate_hz, np.isfinite(y)
        self.fill_spans(
            painter,
            time_s[true_runs(~known).clip(0, len(x) - 1)],
            self.missing_brush(),
            lane.top(),
            lane.height(),
        )
        pixels_per_unit = 0.42 * lane.height() * traces.gains[index] / self._amplitude(channel)
        if known.any():
            # A large swing runs out of view. Flattening it at the edge would look like a clipped amplifier.
            heights = np.clip((y - np.median(y[known])) * pixels_per_unit, -self.height(), self.height())
            self.draw_curve(
                painter, time_s, lane.top() + lane.height() / 2 - heights, EMG if index else INK, self._body
            )
        step = round_step(0.3 * lane.height() / pixels_per_unit)
        bar = QRectF(
            lane.right() + 6, lane.center().y() - step * pixels_per_unit / 2, 2, step * pixels_per_unit
        )
        painter.fillRect(bar, colour(theme().faint))
        box = QRectF(bar.right() + 4, lane.top(), self.margins[1] - 12, lane.height())
        self.draw_text(painter, box, LEFT, f"{number_text(step)} {unit_text(channel.unit)}")

    def draw_over(self, painter: QPainter) -> None:
        session, bottom = self.session, self.height() - self.line - 2
        start_s, stop_s = session.span_of(session.epoch)
        self.fill_spans(painter, session.view.selection, QBrush(colour(theme().cursor, 0.16)), 0, bottom)
        left, right = np.rint(self.x_of(np.array([start_s, stop_s]))).tolist()
        painter.setClipRect(self.plot)
        painter.setPen(colour(theme().cursor))
        painter.drawRect(QRectF(left, 0, right - left - 1, bottom - 1))
        if (analysed := session.analysed_span()) != (start_s, stop_s):  # mark the part whose Ψ is on show
            self.fill_spans(painter, np.array([analysed]), QBrush(colour(theme().cursor)), bottom - 4, 3)

    def read_out(self, time_s: float, height: float) -> str:
        values = (
            (channel, samples[min(max(0, round(time_s * channel.rate_hz) - first), len(samples) - 1)])
            for channel, first, samples in self._shown
        )
        return "   ".join(
            f"{channel.name} {number_text(value)} {unit_text(channel.unit)}" for channel, value in values
        )

    def drag(self, grabbed_s: float, pointed_s: float) -> None:
        session = self.session
        session.go_to(session.epoch + round((grabbed_s - pointed_s) / session.scene.work.grid.epoch_s))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event
        on_emg = any(event.position().y() >= lane.top() for _, lane in self._lanes()[1:])
        amplify(self.session, event.angleDelta().y() / 120, (int(on_emg),))
