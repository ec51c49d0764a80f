"""The study that is open: its rows, how far each has come, and whether it is scored blind."""

import hashlib
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from psiviewer._errors import PsiviewerError
from psiviewer._preferences import Preferences
from psiviewer._types import Progress
from psiviewer.cohort._members import Member, members_of
from psiviewer.cohort._preparing import Standing, standing_of
from psiviewer.cohort._table import SAVED, Row, moved, numbered, write_rows
from psiviewer.gui._jobs import Job, poster
from psiviewer.gui._signal import Signal
from psiviewer.gui._veil import draw_veil
from psiviewer.opening._request import Request
from psiviewer.scoring._journal import digest

_Days = tuple[int, int] | None
_Key = tuple[object, ...]


def _key(row: Row, member: Member, days: _Days) -> _Key:
    """All that a row's standing depends on, besides its files."""
    facts = replace(row, group="", condition="", line=0, others={})
    return repr(facts), member.problem, member.notices, days


class OpenStudy(QObject):
    changed = Signal()  # rows, standings or blindness
    settled = Signal()  # every row's standing is up to date, and something is new

    def __init__(
        self, table: Path, rows: Sequence[Row], preferences: Preferences, notices: list[str]
    ) -> None:
        super().__init__()
        self.table, self.rows, self._preferences = table, list(rows), preferences
        self.notices, self.row_notices, self.unsaved = notices, list[str](), ""
        self._digest = digest(table)
        self.days: _Days = None
        self.members: list[Member] = []  # empty until they are read
        self.standings: list[Standing | None] = [None] * len(self.rows)
        self._known: dict[_Key, Standing] = {}
        self._job, self._post = Job(self._refreshed, self._failed), poster()
        self._revision, self._is_news = 0, True
        self._cover()

    @property
    def folder(self) -> Path:
        return self.table.parent

    @property
    def busy(self) -> bool:
        return self._job.busy

    @property
    def is_settled(self) -> bool:
        return not self._is_news

    # Rows

    def edit(self, changes: Mapping[int, Mapping[str, str]]) -> None:
        """The new text of some cells, by row."""
        rows = [replace(row, **changes.get(i, {})) for i, row in enumerate(self.rows)]  # type: ignore[arg-type]
        if rows != self.rows:
            self.set_rows(rows)

    def set_rows(self, rows: Sequence[Row]) -> None:
        if len(rows) != len(self.rows):
            self.standings = [None] * len(rows)
        self.rows, self.members = numbered(rows), []
        self.save()
        self._cover()
        self.changed.emit()
        self.refresh(anew=True)

    def save(self) -> None:
        """It goes on in a new file rather than write over a workbook, which may hold more, or over others' changes."""
        old, was_changed = self.table, digest(self.table) not in (None, self._digest)
        is_ours = old.suffix.lower() == ".csv" and not was_changed
        try:
            self.save_as(old if is_ours else free_name(old.with_suffix(".csv")))
        except PsiviewerError as error:
            self.unsaved = f"The study is not saved. {error} Use Save as."
            return
        if was_changed:
            self.notices.insert(
                0, f"{old.name} was changed elsewhere, so your edits are kept in {self.table.name}."
            )

    def save_as(self, table: Path) -> None:
        rows = (
            self.rows
            if table.parent == self.folder
            else [moved(row, self.folder, table.parent) for row in self.rows]
        )
        write_rows(table, rows)
        salt = self._salt  # the old table keeps it too, since that may be the one that is opened next time
        self.table, self.rows, self.unsaved = table, rows, ""
        self._digest = digest(table)
        self._keep_salt(salt)

    # Standings

    def set_days(self, days: _Days) -> None:
        if days != self.days:
            self.days = days
            self.refresh(anew=True)

    def forget(self, source: Path | None = None) -> None:
        """The rows that cannot be read, and those of `source` that were not analysed, are looked at again."""

        def is_doubtful(standing: Standing) -> bool:
            is_its = standing.request is not None and standing.request.paths[0] == source
            return bool(standing.problem or (is_its and not standing.is_analysed))

        self._known = {key: standing for key, standing in self._known.items() if not is_doubtful(standing)}
        self.refresh(anew=True)

    def refresh(self, anew: bool = False) -> None:
        """Reads the rows whose files have changed."""
        if anew or not self.busy:
            self._revision += 1
            self._is_news |= anew
            tell = partial(self._tell, self._revision)
            self._job.start(
                partial(_read, self.rows, self.members, self.folder, self.days, dict(self._known), tell)
            )

    def _tell(self, revision: int, at: int, key: _Key, standing: Standing) -> None:
        """Called on the reading thread."""

        def take() -> None:
            if revision == self._revision:
                self._known[key] = self.standings[at] = standing
                self._is_news = True
                self.changed.emit()

        self._post(take)

    def _refreshed(
        self, outcome: tuple[list[Member], dict[_Key, Standing], list[Standing], list[str] | None]
    ) -> None:
        self.members, self._known, standings, notices = outcome
        self.standings, self.row_notices = [*standings], self.row_notices if notices is None else notices
        if self._is_news:
            self._is_news = False
            self._cover()
            self.changed.emit()
            self.settled.emit()
            # So that `batch` also sees the corrections.
            self.edit({i: {"scores": SAVED} for i, standing in enumerate(standings) if standing.has_own_work})

    def _failed(self, error: PsiviewerError) -> None:
        self.row_notices = [str(error)]
        self.changed.emit()

    # Blind scoring

    @property
    def _salt(self) -> str:
        return str(self._preferences.get("blind_studies", dict[str, str]()).get(str(self.table), ""))

    def _keep_salt(self, salt: str) -> None:
        if salt != self._salt:
            salts = self._preferences.get("blind_studies", dict[str, str]()) | {str(self.table): salt}
            self._preferences.update(blind_studies={table: own for table, own in salts.items() if own})

    @property
    def is_blind(self) -> bool:
        return bool(self._salt)

    def set_blind(self, is_blind: bool) -> None:
        self._keep_salt(secrets.token_hex(8) if is_blind else "")
        self._cover()
        self.changed.emit()

    def order(self) -> list[int]:
        """The rows as they are listed. Blind, they are shuffled, since their order gives the groups away."""
        salt = self._salt

        def lot(at: int) -> bytes:
            return hashlib.sha256(f"{salt} {at}".encode()).digest()

        return sorted(range(len(self.rows)), key=lot if salt else int)

    def title_of(self, at: int) -> str:
        row = self.rows[at]
        if self.is_blind:
            return f"Recording {self.order().index(at) + 1} of {len(self.rows)}"
        return ", ".join(filter(None, (row.animal, row.group, row.condition)))

    def _cover(self) -> None:
        names = [str(self.folder)]
        for row in self.rows:
            files = [
                Path(cell.replace("\\", "/")) for cell in (row.path, row.scores) if cell and cell != SAVED
            ]
            names += [row.animal, row.group, row.condition, row.eeg, row.emg, row.column]
            names += [part for file in files for part in (*file.parts[:-1], file.stem.partition("*")[0])]
        covers = dict.fromkeys((name for name in names if name.strip("./")), "")
        for standing in filter(None, self.standings):
            covers |= standing.names
        draw_veil(covers if self.is_blind else None)

    def close(self) -> None:
        self._revision += 1
        self._job.cancel()
        draw_veil(None)


def free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in range(1, 10**6))
    return next(name for name in names if not name.exists())


def _read(
    rows: list[Row],
    members: list[Member],
    folder: Path,
    days: _Days,
    known: dict[_Key, Standing],
    tell: Callable[[int, _Key, Standing], None],
    progress: Progress,
) -> tuple[list[Member], dict[_Key, Standing], list[Standing], list[str] | None]:
    notices: list[str] | None = None
    if not members:
        notices = []
        members = members_of(rows, folder, Request(()), notices.append)
    fresh, standings = {}, []
    for at, (row, member) in enumerate(zip(rows, members, strict=True)):
        progress(at / len(rows))
        standing = known.get(key := _key(row, member, days))
        if standing is None or not (standing.problem or standing.is_current):
            tell(at, key, standing := standing_of(member, days, progress))
        fresh[key] = standing
        standings.append(standing)
    return members, fresh, standings, notices
