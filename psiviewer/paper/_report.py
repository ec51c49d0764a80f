"""The report on one recording: a PDF, and tidy tables beside it."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from psiviewer._clock import DAY_S
from psiviewer._files import filling
from psiviewer._types import Progress
from psiviewer._version import VERSION
from psiviewer._words import duration_text, shortened
from psiviewer.paper._figure import fill, natural_height_mm
from psiviewer.paper._page import MM_PER_INCH, MM_PER_PT, blank_figure, house_style
from psiviewer.results._export import quality_columns, whole_epoch_table
from psiviewer.scenes._charts import Sheet
from psiviewer.scenes._content import Content, figure_content
from psiviewer.scenes._hours import days_sheet
from psiviewer.scenes._patterns import Curve, curves_of, patterns_sheet, state_groups
from psiviewer.scenes._prose import cell_text, column_title, methods, patient_field, quality, recording_facts
from psiviewer.scenes._scatter import all_spaces, space_sheet
from psiviewer.scenes._scene import Scene
from psiviewer.scenes._spec import FigureSpec, Page, figure_settings
from psiviewer.scenes._summaries import statistics_sheet
from psiviewer.tables._writing import Columns, write_table

_A4_MM, _MARGIN_MM = (210.0, 297.0), 15.0
_PAGE = Page(width_mm=_A4_MM[0] - 2 * _MARGIN_MM, letters=False)
_TEXT_PT, _CHARACTERS = 8.0, 108
_LINE_MM = 1.45 * _TEXT_PT * MM_PER_PT
_MOST_TABLE_ROWS = 50


class _Leaf:
    """A page: a heading, perhaps a figure, then text from there down."""

    def __init__(self, scene: Scene, title: str, content: Content | None = None) -> None:
        top_mm, legend_mm = _MARGIN_MM + 12, 0.0
        height_mm = (
            min(200.0, (1.3 if content.panes else 1) * natural_height_mm(content, _PAGE)) if content else 0.0
        )
        box_mm = np.array([_MARGIN_MM, _A4_MM[1] - top_mm - height_mm, _PAGE.width_mm, max(height_mm, 1)])
        left, bottom, width, height = (box_mm / np.tile(_A4_MM, 2)).tolist()
        self.figure = blank_figure(*_A4_MM, (left, bottom, width, height))
        if content:
            fill(self.figure, content, (_PAGE.width_mm, height_mm), _PAGE, lambda _: None)
            for legend in self.figure.legends:
                legend.set_in_layout(False)
                legend.set_loc("upper center")
                legend.set_bbox_to_anchor((left, 0, width, bottom))
                legend_mm = legend.get_window_extent().height / self.figure.dpi * MM_PER_INCH
        else:
            self.figure.set_layout_engine("none")
        recording = scene.analysis.recording
        self._y_mm = _MARGIN_MM
        self._put(title, fontsize=14, fontweight="bold")
        name = recording.name[:50] + (" (simulated)" if recording.simulated else "")
        self._put(name, _PAGE.width_mm, ha="right", color="#555555")
        if scene.animal_title:
            self._down()
            self._put(scene.animal_title, _PAGE.width_mm, ha="right", fontweight="bold")
        self._y_mm = top_mm + height_mm + (7 + legend_mm) * bool(content)

    def _put(self, text: str, x_mm: float = 0.0, **style: object) -> None:
        place = (_MARGIN_MM + x_mm) / _A4_MM[0], 1 - self._y_mm / _A4_MM[1]
        self.figure.text(*place, text, {"fontsize": _TEXT_PT, "va": "top", **style})

    def _down(self, lines: float = 1.0) -> None:
        self._y_mm += lines * _LINE_MM

    def heading(self, text: str) -> None:
        self._down(0.6)
        self._put(text, fontsize=10, fontweight="bold")
        self._down(1.5)

    def paragraphs(self, texts: Sequence[str]) -> None:
        for text in texts:
            for line in textwrap.wrap(text, _CHARACTERS):
                self._put(line)
                self._down()
            self._down(0.35)

    def has_room_for(self, columns: Columns) -> bool:
        rows = min(_MOST_TABLE_ROWS, len(next(iter(columns.values()))))
        return self._y_mm + (rows + 5) * _LINE_MM < _A4_MM[1] - _MARGIN_MM

    def table(self, title: str, columns: Columns) -> None:
        self.heading(title)
        rows = len(next(iter(columns.values())))
        step_mm = _PAGE.width_mm / (9 if len(columns) > 2 else 4)
        for row in range(-1, min(rows, _MOST_TABLE_ROWS)):
            for i, (name, values) in enumerate(columns.items()):
                is_text = isinstance(values[0], str)
                text = (
                    textwrap.fill(column_title(name), 10)
                    if row < 0
                    else shortened(cell_text(name, values[row]), round(step_mm / 1.6))
                )
                self._put(
                    text,
                    (i + (not is_text)) * step_mm,
                    ha="left" if is_text else "right",
                    color="#555555" if row < 0 else "black",
                )
            self._down(1.9 if row < 0 and any(len(column_title(name)) > 10 for name in columns) else 1)
        if rows > _MOST_TABLE_ROWS:
            self.paragraphs([f"The CSV table has the other {rows - _MOST_TABLE_ROWS} rows."])


def _pages(
    scene: Scene,
    patterns: Sheet,
    statistics: Sheet,
    notices: Sequence[str],
    patient: bool,
    progress: Progress,
) -> Iterator[Figure]:
    page = _Leaf(
        scene, "Overview", replace(figure_content(scene, FigureSpec(), progress), simulated=False, animal="")
    )
    page.paragraphs([*recording_facts(scene), *(patient_field(scene) if patient else [])])
    yield page.figure

    if scene.duration_s > 1.5 * DAY_S and scene.work.scores.used_names:
        yield _Leaf(scene, "Day by day", Content(days_sheet(scene, (0, scene.duration_s)))).figure

    page = _Leaf(scene, "State patterns and spectra", Content(patterns))
    page.paragraphs([*patterns.summary, "Epochs whose analysis window touches an artifact are left out."])
    page.heading("Signal quality")
    page.paragraphs(quality(scene, notices))
    page.heading("Methods")
    page.paragraphs(methods(scene))
    yield page.figure

    if scene.usable().sum() >= 4:
        space = space_sheet(scene, all_spaces(scene, scene.usable(), progress), "pca", flat_views=True)
        page = _Leaf(scene, "State space", Content(space))
        page.paragraphs([*space.summary, *space.notices])
        yield page.figure

    page = _Leaf(scene, "Sleep statistics", Content(statistics))
    page.paragraphs([*statistics.summary, *statistics.notices])
    for title in ("The night", "States", "Light and dark", "By day", "Transitions"):
        table = statistics.tables.get(title)
        if table and title == "Transitions":
            seen = np.flatnonzero(table["count"])
            table = {name: [values[i] for i in seen] for name, values in table.items()} if len(seen) else None
        if table and title == "By day" and scene.duration_s <= DAY_S:
            continue
        if table and not page.has_room_for(table):
            yield page.figure
            page = _Leaf(scene, "Sleep statistics, continued")
        if table:
            page.table(title, table)
    yield page.figure


def write_report(
    scene: Scene,
    folder: Path,
    notices: Sequence[str],
    progress: Progress,
    jobs: int | None = None,
    patient: bool = False,
) -> list[Curve]:
    """Returns the state means, for a cohort's use."""
    analysis = scene.analysis

    def check(_: float) -> None:
        progress(0.9)

    with filling(folder) as scratch:
        analysis.finish(lambda fraction: progress(0.85 * fraction), jobs)
        curves = curves_of(scene, state_groups(scene, scene.usable()), check)
        patterns, statistics = patterns_sheet(scene, curves), statistics_sheet(scene)
        epochs = whole_epoch_table(analysis, scene.work.scores, **quality_columns(analysis))
        for name, table in {"epochs": epochs, **statistics.numbers, **patterns.numbers}.items():
            write_table(scratch / f"{name}.csv", table)
        settings = json.dumps(figure_settings(scene), indent=2)
        (scratch / "settings.json").write_text(settings, "ascii")
        about = filter(None, (scene.animal_title, analysis.recording.name, duration_text(scene.duration_s)))
        title = f"Sleep report: {', '.join(about)}"
        metadata = {
            "Title": title,
            "Creator": f"psiviewer {VERSION}",
            "Subject": settings,
            "CreationDate": None,
        }
        with house_style(_PAGE.font_pt), PdfPages(scratch / "report.pdf", metadata=metadata) as pdf:
            for figure in _pages(scene, patterns, statistics, notices, patient, check):
                check(0)
                pdf.savefig(figure, dpi=_PAGE.dpi)
    return curves
