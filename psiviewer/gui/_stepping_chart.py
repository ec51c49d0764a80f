"""A chart whose last line changes at every step. All the rest is kept as a picture."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPaintEvent, QPixmap

from psiviewer.gui._chart import ChartWidget, scaled
from psiviewer.gui._lines import stroke
from psiviewer.gui._theme import colour, theme
from psiviewer.scenes._charts import Chart, Line
from psiviewer.scenes._palette import INK


def _changing(chart: Chart) -> Line | None:
    """The current epoch's curve is the one in ink."""
    last = chart.items[-1] if chart.items else None
    return last if isinstance(last, Line) and last.colour == INK and not last.points else None


class SteppingChart(ChartWidget):
    def __init__(self) -> None:
        super().__init__()
        self._behind: tuple[object, QPixmap] = (None, QPixmap())

    def scene_items(self, chart: Chart) -> Sequence[object]:
        return chart.items[:-1] if _changing(chart) else chart.items

    def paintEvent(self, event: QPaintEvent | None) -> None:
        chart, size, ratio = self.chart, self.viewport().size(), self.devicePixelRatioF()
        area, ((left, right), (bottom, top)) = self.box.sceneBoundingRect(), self.box.viewRange()
        words = chart.title, chart.x, chart.y, "" if chart.items else chart.empty
        basis = (self.scene_items(chart), words, size, ratio, theme(), area, left, right, bottom, top)
        if basis != self._behind[0]:
            self._behind = basis, (picture := QPixmap(size * ratio))
            picture.setDevicePixelRatio(ratio)
            picture.fill(colour(theme().plot))
            with QPainter(picture) as painter:
                self.render(painter, QRectF(self.viewport().rect()), self.viewport().rect())
            if self.box.sceneBoundingRect() != area:  # rendering has laid it out anew
                self.viewport().update()
        with QPainter(self.viewport()) as painter:
            painter.drawPixmap(0, 0, self._behind[1])
            if line := _changing(chart):
                x = area.left() + (scaled(line.x, chart.x) - left) * (area.width() / (right - left)) - 0.35
                y = area.top() + (scaled(line.y, chart.y) - top) * (area.height() / (bottom - top)) - 0.35
                painter.setClipRect(area)
                stroke(painter, x, np.where(np.isfinite(x), y, np.nan), colour(INK), 2 + round(ratio), ratio)
