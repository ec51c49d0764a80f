"""Opening a study, and going between its page and its animals."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from psiviewer._clock import hours_minutes
from psiviewer._errors import PsiviewerError
from psiviewer._preferences import Preferences, recording_preferences
from psiviewer._types import Progress
from psiviewer._words import count_text
from psiviewer.cohort._finding import Found, find_recordings, rows_of
from psiviewer.cohort._table import Row, files_of, is_cohort_table, read_rows
from psiviewer.gui._guard import decide
from psiviewer.gui._jobs import wait_for
from psiviewer.gui._opening import Opener
from psiviewer.gui._picking import pick_files, pick_folder
from psiviewer.gui._recent import add_recent
from psiviewer.gui._session import Session
from psiviewer.gui._veil import is_blind, refuse_if_blind
from psiviewer.gui.views._base import Surroundings
from psiviewer.keeping._places import work_places
from psiviewer.opening._request import Request
from psiviewer.recording._model import Recording
from psiviewer.recording._open import open_recording

if TYPE_CHECKING:
    from psiviewer.gui.study._page import StudyPage

_TABLES = "Cohort tables (*.csv *.tsv *.txt *.xlsx *.xls)"
_USUAL_NAME = "study.csv"
_ONE, _SEVERAL = "One recording with pauses", "A study"


def _read_each(paths: list[Path], notify: Callable[[str], None], progress: Progress) -> Found:
    found: Found = []
    for path in paths:
        found += (
            find_recordings(path, notify, progress) if path.is_dir() else [([path], open_recording([path]))]
        )
    return found


class Studies:
    """`show` makes the window show the page, or the welcome if there is none."""

    def __init__(
        self, parent: QWidget, preferences: Preferences, opener: Opener, show: Callable[[], None]
    ) -> None:
        self._parent, self._preferences, self._opener, self._show = parent, preferences, opener, show
        self.page: StudyPage | None = None
        self.at: int | None = None  # the row that is open, or was last
        self._is_open = False
        self._noted: Path | None = None  # the table, once it is among the recent files
        self.on_review: Callable[[], None] = lambda: None

    # Opening a study

    def _enter(self, table: Path, rows: list[Row], notices: list[str], is_new: bool) -> None:
        from psiviewer.gui.study._page import StudyPage
        from psiviewer.gui.study._state import OpenStudy, free_name

        if not self.close():
            return
        study = OpenStudy(free_name(table) if is_new else table, rows, self._preferences, notices)
        if is_new:
            study.save()
        around = Surroundings(self._parent, self._preferences)
        self.page, self.at = StudyPage(around, study, self.open_row, self.review_next, self._ask_more), None
        study.changed.connect(self._show)
        study.changed.connect(self._note_as_recent)
        self._note_as_recent()
        self._show()
        study.refresh()

    def _note_as_recent(self) -> None:
        """Again whenever the study goes on in another file, as it does after Save as or an edit to a workbook."""
        if self.page and not (study := self.page.study).unsaved and study.table != self._noted:
            self._noted = study.table
            add_recent(self._preferences, study.table.name, Request((study.table,)))

    def open_table(self, path: Path) -> bool:
        """False if it is not a cohort table."""
        if not wait_for(self._parent, f"Opening {path.name}…", lambda _: is_cohort_table(path)):
            return False
        notices: list[str] = []
        rows = wait_for(self._parent, f"Reading {path.name}…", lambda _: read_rows(path, notices.append))
        self._enter(path, rows, notices, is_new=False)
        return True

    def open_folder(self, folder: Path, joined: Recording | None = None, least: int = 2) -> bool:
        """False if it is not a study. `joined` is the folder as one recording, if it can be read as one."""
        own = recording_preferences(joined.fingerprint) if joined else None
        if joined and own:
            if not joined.gaps or own.get("is_one_recording", False):
                return False
            if wait_for(self._parent, "Looking for scores…", lambda _: work_places(joined)):
                return False
        if (folder / _USUAL_NAME).is_file() and self.open_table(folder / _USUAL_NAME):
            return True
        notices: list[str] = []
        found = wait_for(
            self._parent, "Looking for recordings…", partial(find_recordings, folder, notices.append)
        )
        if len(found) < least:
            return False
        question = f"{folder.name} holds {count_text(len(found), 'recording')}, made one after another. What are they?"
        if own and decide(self._parent, question, _ONE, _SEVERAL) == _ONE:
            own.update(is_one_recording=True)
            return False
        self._begin(found, folder, notices)
        return True

    def _begin(self, found: Found, folder: Path, notices: list[str]) -> None:
        rows = wait_for(self._parent, "Looking for animals…", lambda _: rows_of(found, folder, folder))
        if any(row.group for row in rows):
            notices.append("The groups are guessed from the folders' names.")
        self._enter(folder / _USUAL_NAME, rows, notices, is_new=True)

    def ask_table(self) -> None:
        path = pick_files(self._parent, "Open a study", _TABLES)[0]
        if not self.open_table(path):
            raise PsiviewerError(f"{path.name} needs a column headed 'path', and a row per recording.")

    def ask_folder(self) -> None:
        folder = pick_folder(self._parent, "Choose the folder that holds the study's recordings")
        if not self.open_folder(folder, least=1):
            raise PsiviewerError(f"There is no recording in {folder}.")

    def begin_with(self, session: Session) -> None:
        """A study of the animals of the open recording."""
        session.remember()
        paths = list(session.request.paths)
        self._begin([(paths, session.recording)], paths[0].parent, [])

    def open_demo(self) -> None:
        from psiviewer.simulation._study import demo_study

        self.open_table(wait_for(self._parent, "Simulating eight mice. This is done only once…", demo_study))
        if self.page:
            self.page.prepare_when_read()

    def _ask_more(self) -> None:
        self.add(pick_files(self._parent, "Add recordings to the study", "All files (*)", several=True))

    def add(self, paths: list[Path]) -> None:
        refuse_if_blind()
        assert self.page
        study = self.page.study

        def find(progress: Progress) -> list[Row]:
            listed = {file.resolve() for row in study.rows for file in files_of(row.path, study.folder)}
            found = _read_each(paths, study.notices.append, progress)
            fresh = [(own, recording) for own, recording in found if own[0].resolve() not in listed]
            return rows_of(fresh, study.folder, study.folder)

        if not (rows := wait_for(self._parent, "Looking for recordings…", find)):
            raise PsiviewerError("There is no recording there that the study does not have.")
        study.set_rows([*study.rows, *rows])

    def close(self) -> bool:
        """False if the user would rather keep the open recording."""
        if not self._opener.close():
            return False
        if page := self.page:
            self.page, self._noted = None, None
            page.finish()
            self._show()
            page.deleteLater()
        return True

    # Its animals

    def title(self) -> str:
        """Of the row that is open, if one is."""
        return (
            self.page.study.title_of(self.at) if self.page and self.at is not None and self._is_open else ""
        )

    def follow(self, session: Session) -> None:
        """Going to another animal of the same recording goes to its row too."""
        if self.page is None or self._is_open or is_blind():
            return
        for at, standing in enumerate(self.page.study.standings):
            request = standing and standing.request
            if (
                standing
                and request
                and request.paths == session.request.paths
                and session.animal.eeg in standing.channels[:1]
            ):
                self.at, self._is_open = at, True
                return

    def open_row(self, at: int) -> None:
        assert self.page
        study = self.page.study
        if (standing := study.standings[at]) is None:
            raise PsiviewerError("This row is still being read.")
        if standing.request is None:
            raise PsiviewerError(
                standing.problem or "This row has scores and no recording, so there is nothing to open."
            )
        if not self._opener.close():
            return
        self.at, self._is_open = at, True
        try:
            self._opener.open(standing.request, offer_series=False, in_study=True)
        except BaseException:
            self._is_open = False
            raise

    def review_next(self) -> None:
        assert self.page
        study = self.page.study
        order = study.order()
        here = order.index(self.at) + 1 if self.at in order else 0
        others = [at for at in order[here:] + order[:here] if not (self._is_open and at == self.at)]
        for at in others:
            if (standing := study.standings[at]) and standing.request and standing.to_review:
                self.open_row(at)
                self.on_review()
                return
        if not study.is_settled:
            raise PsiviewerError("The animals are still being read.")
        raise PsiviewerError(f"No {'other ' if self._is_open else ''}animal has anything to review.")

    def leave(self, session: Session) -> None:
        """The row takes over the channels and the lights-on that were chosen while it was open."""
        was_open, self._is_open = self._is_open, False
        if self.page is None:
            return
        study, cells = self.page.study, {}
        if was_open and self.at is not None and (standing := study.standings[self.at]):
            animal, lights_on_s = session.animal, session.scene.clock.lights_on_s
            if standing.channels != (animal.eeg, animal.emg or "none") and animal.eeg in standing.names:
                cells = {"eeg": animal.eeg, "emg": animal.emg or "none"}
            if (
                lights_on_s is not None
                and not study.rows[self.at].lights_on
                and not session.recording.simulated
            ):
                cells["lights_on"] = hours_minutes(lights_on_s)
            study.edit({self.at: cells})
        study.forget(session.request.paths[0])
