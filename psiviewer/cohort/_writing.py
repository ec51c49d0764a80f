"""Writing a study's figures and numbers."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Progress
from psiviewer._words import number_text
from psiviewer.cohort._comparing import LEVEL, Difference, difference_table, differences, measure_title
from psiviewer.cohort._figures import FIGURES, figure_sheet
from psiviewer.cohort._measures import Study
from psiviewer.cohort._tables import animal_table, group_hours, methods, workbook_sheets
from psiviewer.paper._leaf import About, Leaf, write_pages
from psiviewer.scenes._charts import Sheet
from psiviewer.scenes._content import Content
from psiviewer.tables._workbook import write_workbook
from psiviewer.tables._writing import Columns, write_table

_MOST_LISTED = 25


def _in_words(study: Study, each: Difference) -> str:
    return (
        f"{measure_title(study, each.measure)}; {each.title}: {number_text(each.difference)} "
        f"({number_text(each.ci_low)} to {number_text(each.ci_high)}), adjusted p = {each.p_adjusted:.2g}."
    )


def _pages(study: Study, name: str, sheets: dict[str, Sheet], found: Sequence[Difference]) -> Iterator[Leaf]:
    about = About(name, any(summary.simulated for summary in study.summaries))
    for title, sheet in sheets.items():
        page = Leaf(about, title, Content(sheet))
        page.paragraphs(
            [
                *sheet.summary,
                *filter(None, [sheet.caption and f"{sheet.caption}."]),
                *(notice for notice in sheet.notices if notice not in study.notices),
            ]
        )
        yield page
    clear = sorted((each for each in found if each.p_adjusted < LEVEL), key=lambda each: each.p_adjusted)
    tested = int(np.isfinite([each.p for each in found]).sum())
    count = (
        f"{len(clear)} of {tested} tests have an adjusted p below {LEVEL:g}; group-tests.csv has them all."
    )
    causes = dict.fromkeys(each.note for each in found)
    untested = " ".join(
        ["Nothing could be tested.", *causes, "group-tests.csv has the means." if found else ""]
    )
    page = Leaf(about, "Methods and differences")
    for heading, paragraphs in (
        ("Methods", methods(study, found)),
        ("Notices", study.notices),
        (
            "Differences",
            [count if tested else untested, *(_in_words(study, each) for each in clear[:_MOST_LISTED])],
        ),
    ):
        if paragraphs:
            page.heading(heading)
        for paragraph in paragraphs:
            if not page.has_room_for_text(paragraph):
                yield page
                page = Leaf(about, "Methods and differences, continued")
            page.paragraphs([paragraph])
    yield page


def write_study(study: Study, name: str, folder: Path, progress: Progress) -> None:
    found, sheets = differences(study), {}
    for title in FIGURES:
        with suppress(PsiviewerError):  # it needs signals
            sheets[title] = figure_sheet(study, title)
    tables: dict[str, Columns] = {
        "animals": animal_table(study),
        "group-hours": group_hours(study),
        "group-tests": difference_table(found),
    }
    for sheet in sheets.values():
        tables |= {f"study-{key}": table for key, table in sheet.numbers.items() if key not in tables}
    for key, table in tables.items():
        write_table(folder / f"{key}.csv", table)
    write_workbook(folder / "study.xlsx", workbook_sheets(study, found))
    pages = _pages(study, name, sheets, found)
    write_pages(folder / "study.pdf", f"Study: {name}", json.dumps(asdict(study.choices)), pages, progress)
