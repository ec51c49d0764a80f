"""Turning tables into work files, before what ties a table to its signal changes: a name, or the layout."""

from dataclasses import replace
from pathlib import Path

from psiviewer._errors import PsiviewerError
from psiviewer._types import Progress
from psiviewer.keeping._keeper import Keeper
from psiviewer.keeping._places import existing_table, places_of, work_places
from psiviewer.keeping._relatives import find_relatives, with_relatives
from psiviewer.keeping._saved import is_anothers_table
from psiviewer.opening._placing import placed_scores, placed_tags, with_scores
from psiviewer.recording._animals import Animal, Grouping
from psiviewer.recording._model import Recording
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._work import Work
from psiviewer.scoring.formats._entries import ReadOptions


def _table(recording: Recording, animal: Animal, kind: str) -> Path | None:
    found = existing_table(recording, animal, kind)
    return None if found is None or is_anothers_table(recording, animal, found) else found


def _keep(recording: Recording, animal: Animal) -> None:
    scores, tags, work = _table(recording, animal, "scores"), _table(recording, animal, "tags"), Work()
    if not (scores or tags):
        return
    if scores:
        work = with_scores(work, placed_scores(scores, recording, animal, ReadOptions()))
    if tags:
        found = placed_tags(tags, recording, animal, ReadOptions()).tags
        work = replace(work, tags=work.tags.changed((), work.tags.lacking(found)))
    if relatives := find_relatives(recording, animal):
        work = with_relatives(work, relatives)
    keeper = Keeper(recording, animal)
    try:
        for path in filter(None, (scores, tags)):
            keeper.note(journal.digest(path))
        if (trouble := keeper.go_home(work)) and keeper.unsaved:
            raise PsiviewerError(trouble.message)
    finally:
        keeper.release()


def keep_tables_as_work(recording: Recording, grouping: Grouping, progress: Progress) -> list[str]:
    """For each animal that has tables and no work yet. Returns a sentence for each whose could not be kept."""
    problems = []
    for done, animal in enumerate(grouping.animals):
        progress(done / len(grouping.animals))
        try:
            if not places_of(animal, work_places(recording)):
                _keep(recording, animal)
        except PsiviewerError as error:
            problems.append(
                f"The table of {animal.name} cannot be tied to its signal, and may not fit afterwards. {error}"
            )
    return problems
