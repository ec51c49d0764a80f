"""The time axis that the panes above it share."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter

from psiviewer.gui._session import Session
from psiviewer.gui._theme import colour, theme
from psiviewer.gui.panes._pane import CENTRE, Pane


class TimeAxis(Pane):
    explanation = "Click picks an epoch, Shift+drag picks a stretch, drag pans, and the wheel zooms."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.setFixedHeight(self.line + 9)

    def basis(self) -> tuple[object, ...]:
        return ()

    def draw(self, painter: QPainter) -> None:
        clock = self.session.scene.clock
        label_px = self.metrics.horizontalAdvance("00:00:00") + 24
        for time_s, text in clock.ticks(*self.span_s, self.plot.width() / label_px):
            x = min(float(self.x_of(time_s)), self.plot.right())
            painter.fillRect(round(x), 0, 1, 4, colour(theme().faint))
            self.draw_text(painter, QRectF(x - label_px / 2, 5, label_px, self.line), CENTRE, text)
        title = {"ZT": "ZT", "elapsed": "Elapsed"}.get(clock.shown, clock.axis_title)
        self.draw_title(painter, title, top=5, height=self.line)

    def on_cursor(self) -> None:
        self.update()

    def draw_over(self, painter: QPainter) -> None:
        """A pointer at the cursor, or towards it when it is out of view."""
        plot, session = self.plot, self.session
        x = float(self.x_of(sum(session.span_of(session.epoch)) / 2))
        way = 1 if x > plot.right() + 1 else -1 if x < plot.left() else 0
        x = min(max(int(x), plot.left()), plot.right()) + 0.5
        corners = ((x, 0), (x + 6 * way, 3.5), (x, 7)) if way else ((x, 0), (x - 4.5, 6), (x + 4.5, 6))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour(theme().cursor))
        painter.drawPolygon(*(QPointF(*corner) for corner in corners))
