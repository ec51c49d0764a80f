"""The raw traces of the current epoch and its neighbours, under their states."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from PyQt6.QtCore import QLineF, QRect, QRectF, Qt
from PyQt6.QtGui import QBrush, QMouseEvent, QPainter, QPen, QPixmap, QWheelEvent

from psiviewer._arrays import true_runs
from psiviewer._words import number_text
from psiviewer.gui._guard import guarded
from psiviewer.gui._session import Session
from psiviewer.gui._theme import colour, theme
from psiviewer.gui._trace_store import TraceStore
from psiviewer.gui.dialogs._tag import edit_tag
from psiviewer.gui.panes._hypnogram import unscored_brush
from psiviewer.gui.panes._measuring import draw_measurement
from psiviewer.gui.panes._pane import CENTRE, LEFT, Pane
from psiviewer.scenes._montage import role_of
from psiviewer.scenes._scene import unit_text
from psiviewer.scenes._timeline import tag_colours
from psiviewer.scenes._traces import GUIDES_UV, Measurement, Stretch, Trace, bar_size
from psiviewer.scoring._scores import AUTO, NO_STATE
from psiviewer.scoring._tags import Tag, Tags

_LONGEST_S = 300.0  # more would not be legible, and would take long to read
_GAIN_STEP = 1.25
_EMG_HEIGHT = 0.7  # of another trace's
_MOST_TAGS = 60
_LEAST_GRID_PX = 8


def amplify(session: Session, steps: float, only: int | None = None) -> None:
    montage = tuple(
        replace(trace, gain=min(1e3, max(1e-3, round(trace.gain * _GAIN_STEP**steps, 9))))
        if only in (None, i)
        else trace
        for i, trace in enumerate(session.montage)
    )
    session.show_traces(montage=montage)


class RawPane(Pane):
    explanation = (
        "The signal itself, around the current epoch. ↑ and ↓, or the wheel over one trace, change its size. "
        "Drag along a trace to measure a stretch, and T then tags it."
    )

    span_s = (0.0, 1.0)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.store = TraceStore(session.recording)
        self._measured: tuple[int, Measurement] | None = None  # the trace's number
        self._pressed_on = 0
        self.store.arrived.connect(self.update)
        session.view.played.connect(self.update)
        session.changed.connect(self._follow)
        session.grew.connect(lambda: self.store.forget(session.recording))
        self._lanes: tuple[object, list[tuple[Trace, QRect]]] = (None, [])
        self._backdrop: tuple[object, QPixmap] = (None, QPixmap())
        self._labelled = lru_cache(maxsize=32)(self._label)  # a step brings only one new epoch into view
        self._follow()

    def on_cursor(self) -> None:
        self._follow()
        self.update()

    def _follow(self) -> None:
        montage = self.session.montage
        self.span_s = self._span_at_cursor()
        self.setMinimumHeight(round(self.line * min(13, max(6, 3 + 1.3 * len(montage)))))
        self.store.want(montage, self.span_s)

    @property
    def _reach(self) -> int:
        """The number of neighbours on each side."""
        epoch_s = self.session.scene.work.grid.epoch_s
        wanted = self.session.traces.epochs or (5 if epoch_s <= 5 else 3 if epoch_s < 20 else 1)
        return max(0, min(wanted, int(_LONGEST_S / epoch_s)) - 1) // 2

    def _span_at_cursor(self) -> tuple[float, float]:
        session, reach = self.session, self._reach
        start_s, stop_s = session.span_of(session.epoch - reach, session.epoch + reach)
        glimpse_s = 0 if reach else (stop_s - start_s) / 6  # of the neighbours
        return start_s - glimpse_s, min(stop_s + glimpse_s, start_s + _LONGEST_S)

    @property
    def _body(self) -> QRect:
        return self.plot.adjusted(0, self.line + 3, 0, -self.line - 2)

    def lanes(self) -> list[tuple[Trace, QRect]]:
        if self._lanes[0] != (basis := (self.session.montage, self.session.animal, self.size())):
            self._lanes = basis, self._laid_out()
        return self._lanes[1]

    def _laid_out(self) -> list[tuple[Trace, QRect]]:
        session, body = self.session, self._body
        roles = (
            role_of(session.scene, session.recording.channel(trace.channel)) for trace in session.montage
        )
        ends = np.cumsum([0, *(_EMG_HEIGHT if role == "EMG" else 1 for role in roles)])
        tops = np.rint(body.top() + body.height() * ends / ends[-1]).astype(int).tolist()
        return [
            (trace, QRect(body.left(), tops[i], body.width(), tops[i + 1] - tops[i]))
            for i, trace in enumerate(session.montage)
        ]

    def _lane_at(self, y: float) -> int:
        return sum(y >= lane.top() for _, lane in self.lanes()[1:])

    def basis(self) -> tuple[object, ...]:
        session = self.session
        return (
            session.work_revision,
            session.traces,
            session.montage,
            self.store.revision,
            len(session.annotations),
        )

    def _usual_range(self, trace: Trace) -> float | None:
        return trace.fixed_range or self.store.typical_range(trace)

    def clear(self, painter: QPainter) -> None:
        """With all that stays as it is from one epoch to the next."""
        session, ratio, lanes = self.session, self.devicePixelRatioF(), self.lanes()
        ranges, width_s = (
            [self._usual_range(trace) for trace, _ in lanes],
            round(self.span_s[1] - self.span_s[0], 5),
        )
        if self._backdrop[0] != (
            basis := (lanes, ranges, ratio, theme(), session.shows_seconds, width_s, self._reach)
        ):
            self._backdrop = basis, (picture := QPixmap(self.size() * ratio))
            picture.setDevicePixelRatio(ratio)
            picture.fill(colour(theme().window))
            with QPainter(picture) as own:
                own.setFont(self.small)
                own.fillRect(self.plot.adjusted(0, 0, 0, -self.line - 2), colour(theme().plot))
                if session.shows_seconds:
                    self._draw_seconds(own)
                for (trace, lane), usual in zip(lanes, ranges, strict=True):
                    self.draw_title(
                        own, trace.channel, trace.filter.text, top=lane.top(), height=lane.height()
                    )
                    if usual:
                        self._draw_size(own, trace, lane, usual)
        painter.drawPixmap(0, 0, self._backdrop[1])

    def draw(self, painter: QPainter) -> None:
        session, reach = self.session, max(1, self._reach)
        for epoch in range(max(0, session.epoch - reach), min(session.epochs, session.epoch + reach + 1)):
            self._draw_epoch(painter, epoch)
        self._draw_tags(painter, session.annotations, is_own=False)
        self._draw_tags(painter, session.scene.work.tags, is_own=True)
        stretches = [self.store.stretch(trace, self.span_s) for trace in session.montage]
        for (trace, lane), stretch in zip(self.lanes(), stretches, strict=True):
            if stretch:
                self._draw_trace(painter, trace, stretch, lane)
        if not all(stretches):
            words, shade = (
                (self.store.problem, theme().warning) if self.store.problem else ("Reading the signal…", None)
            )
            self.draw_text(painter, QRectF(self._body), CENTRE, words, shade)

    def _draw_seconds(self, painter: QPainter) -> None:
        onset_s, body = self.session.span_of(self.session.epoch)[0], self._body
        seconds = onset_s + np.arange(math.ceil(self.span_s[0] - onset_s), self.span_s[1] - onset_s)
        if len(seconds) * _LEAST_GRID_PX < body.width():
            for x in np.rint(self.x_of(seconds)).astype(int).tolist():
                painter.fillRect(x, body.top(), 1, body.height(), colour(theme().line, 0.55))

    def _draw_tags(self, painter: QPainter, tags: Tags, is_own: bool) -> None:
        body, free_from = self._body, -math.inf
        for index in tags.touching(*self.span_s)[:_MOST_TAGS].tolist() if len(tags) else ():
            tag = tags.items[index]
            shade = str(tag_colours(tags)[tags.codes[index]]) if is_own else theme().faint
            left, right = self.x_of(np.clip([tag.onset_s, tag.end_s], *self.span_s)).tolist()
            # One that fills the view would only tint it.
            height = body.height() if right - left < body.width() - 1 else self.line
            painter.fillRect(QRectF(left, body.top(), right - left, height), colour(shade, 0.18))
            if tag.onset_s >= self.span_s[0]:
                painter.fillRect(QRectF(left, body.top(), 1, body.height()), colour(shade))
            if left >= free_from:
                box = QRectF(left + 3, body.top(), body.right() - left - 3, self.line)
                self.draw_text(painter, box, LEFT, tag.label, theme().text if is_own else None)
                free_from = left + self.metrics.horizontalAdvance(tag.label) + 6

    def _label(self, work_revision: int, time_s: float) -> tuple[int, int, str]:
        scores, words = self.session.scene.work.scores, self.session.state_text(time_s)
        row = int(scores.rows_at(time_s))
        return (int(scores.state[row]), int(scores.source[row]), words) if row >= 0 else (NO_STATE, 0, words)

    def _draw_epoch(self, painter: QPainter, epoch: int) -> None:
        session, scene, bottom = self.session, self.session.scene, self.height() - self.line - 2
        start_s, stop_s = session.span_of(epoch)
        left, right = (
            round(float(self.x_of(min(max(each, self.span_s[0]), self.span_s[1]))))
            for each in (start_s, stop_s)
        )
        middle_s, ribbon = (start_s + stop_s) / 2, QRectF(left, 0, right - left, self.line + 2)
        state, source, words = self._labelled(session.work_revision, middle_s)
        if state == NO_STATE:
            painter.fillRect(ribbon, unscored_brush())
        else:
            painter.fillRect(
                ribbon, colour(scene.work.scheme.states[state].colour, 0.25 if source == AUTO else 0.6)
            )
        self.draw_text(painter, ribbon, CENTRE, words, theme().text)
        if start_s >= self.span_s[0] and right - left > 4.5 * self.line:
            painter.fillRect(QRectF(left, 0, 1, bottom + 3), colour(theme().line))
            self.draw_text(
                painter,
                QRectF(left + 4, bottom + 1, right - left - 4, self.line),
                LEFT,
                scene.clock.text(start_s),
            )

    def _draw_trace(self, painter: QPainter, trace: Trace, stretch: Stretch, lane: QRect) -> None:
        time_s, values = stretch.line(self.span_s, self.columns)
        known = values[np.isfinite(values)]
        if len(known) < len(values):
            missing = time_s[true_runs(~np.isfinite(values)).clip(0, len(values) - 1)].clip(
                0, self.session.scene.duration_s
            )
            self.fill_spans(
                painter,
                missing[missing[:, 1] > missing[:, 0]],
                self.missing_brush(),
                lane.top(),
                lane.height(),
            )
        if not len(known):
            return
        level = 0 if trace.filter.high_pass_hz else np.partition(known, len(known) // 2)[len(known) // 2]
        if (usual := self._usual_range(trace)) is None:  # until it is known, what is in view stands in for it
            self._draw_size(painter, trace, lane, usual := 2 * float(np.abs(known - level).max()) or 1.0)
        scale = lane.height() * trace.gain / usual * (1 if trace.inverted else -1)
        # A large swing runs out of view. Flattening it at the edge would look like a clipped amplifier.
        y = np.minimum(np.maximum((values - level) * scale, -self.height()), self.height()) + (
            lane.top() + lane.height() / 2
        )
        self.draw_curve(painter, time_s, y, trace.colour, lane if trace.gain <= 1 else self._body)

    def _draw_size(self, painter: QPainter, trace: Trace, lane: QRect, usual: float) -> None:
        pixels_per_unit, middle = lane.height() * trace.gain / usual, lane.top() + lane.height() / 2
        if trace.guides:
            painter.setPen(QPen(colour(theme().faint, 0.7), 0, Qt.PenStyle.DotLine))
            for y in (round(middle + side * GUIDES_UV / 2 * pixels_per_unit) for side in (-1, 1)):
                if lane.top() <= y <= lane.bottom():
                    painter.drawLine(QLineF(lane.left(), y, lane.right(), y))
        size = bar_size(trace, usual / trace.gain)
        bar = QRectF(lane.right() + 6, middle - size * pixels_per_unit / 2, 2, size * pixels_per_unit)
        painter.fillRect(bar, colour(theme().faint))
        lines = [f"{number_text(size)} {unit_text(self.session.recording.channel(trace.channel).unit)}"]
        if trace.inverted and lane.height() >= 2 * self.line:
            lines.append("neg. up")
        for i, text in enumerate(lines):
            top = middle + (i - len(lines) / 2) * self.line
            self.draw_text(painter, QRectF(bar.right() + 4, top, self.margins[1] - 12, self.line), LEFT, text)

    def draw_over(self, painter: QPainter) -> None:
        session, bottom = self.session, self.height() - self.line - 2
        start_s, stop_s = session.span_of(session.epoch)
        self.fill_spans(painter, session.view.selection, QBrush(colour(theme().cursor, 0.16)), 0, bottom)
        left, right = map(round, self._cursor_px())
        painter.setClipRect(self.plot)
        painter.setPen(colour(theme().cursor))
        painter.drawRect(QRectF(left, 0, right - left - 1, bottom - 1))
        if (playhead_s := session.view.playhead_s) is not None:
            painter.fillRect(
                QRectF(round(float(self.x_of(playhead_s))), self.line + 2, 1, bottom - self.line - 2),
                colour(theme().warning, 0.8),
            )
        if (analysed := session.inspected_span()) != (start_s, stop_s):  # mark the part whose Ψ is on show
            self.fill_spans(painter, np.array([analysed]), QBrush(colour(theme().cursor)), bottom - 4, 3)
        if (stretch := session.view.stretch) and self._measured and self._measured[0] < len(session.montage):
            (trace, lane), ends = (
                self.lanes()[self._measured[0]],
                self.x_of(np.array([stretch.onset_s, stretch.end_s])),
            )
            box = QRectF(ends[0], lane.top(), ends[1] - ends[0], lane.height())
            unit = session.recording.channel(trace.channel).unit
            draw_measurement(painter, self.small, self._measured[1], unit, box, QRectF(self.plot))

    def read_out(self, time_s: float, height: float) -> str:
        trace = self.session.montage[self._lane_at((1 - height) * self.height())]
        if not (stretch := self.store.stretch(trace, (time_s, time_s))):
            return ""
        value = stretch.part((time_s, time_s))[1][0]
        return f"{trace.channel} {number_text(value)} {unit_text(stretch.channel.unit)}"

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._pressed_on = self._lane_at(event.position().y()) if event else 0
        super().mousePressEvent(event)

    def drag(self, grabbed_s: float, pointed_s: float) -> None:
        session, trace = (
            self.session,
            self.session.montage[min(self._pressed_on, len(self.session.montage) - 1)],
        )
        start_s, stop_s = np.sort(
            np.clip([grabbed_s, pointed_s], *self.span_s).clip(0, session.scene.duration_s)
        ).round(3)
        if not (stretch := self.store.stretch(trace, self.span_s)):
            return
        if found := Measurement.of(stretch.part((start_s, stop_s))[1][1:-1], stretch.channel.rate_hz):
            self._measured = self._pressed_on, found._replace(duration_s=stop_s - start_s)
            note = f"{trace.channel}: {', '.join(found.words(stretch.channel.unit)[1:])}"
            session.view.mark(Tag(float(start_s), round(float(stop_s - start_s), 3), "", note))
            session.said.emit(f"{stop_s - start_s:.2f} s of {note}. T tags it.")

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        tags = self.session.scene.work.tags
        if event and len(found := tags.touching(time_s := self.time_at(event.position().x()), time_s)):
            guarded(self, partial(edit_tag, self, self.session, tags.items[found[-1]]))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event
        amplify(self.session, event.angleDelta().y() / 120, self._lane_at(event.position().y()))
