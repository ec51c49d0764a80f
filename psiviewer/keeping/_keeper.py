"""Keeping every edit on disk at once, whatever the folder, the disk or another window does.

The work file lives beside the recording. When it cannot be written, or someone else has changed it, the
work goes to a rescue copy in the user's data folder until the user decides.
"""

import hashlib
import itertools
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock, Timeout

from psiviewer._errors import PsiviewerError
from psiviewer._files import previous_version, replacing, writing
from psiviewer._folders import cache_folder, data_folder
from psiviewer.recording._model import Recording
from psiviewer.recording._rhd import TIME_IN_NAME
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._work import Change, Work


class Trouble(NamedTuple):
    """'unwritable' and 'changed' leave the work safe in the rescue copy; 'unsaved' leaves it only in memory."""

    kind: Literal["unwritable", "changed", "unsaved"]
    message: str


def _suffix(recording: Recording) -> str:
    return ".series" * recording.is_series + journal.SUFFIX


def work_path(recording: Recording) -> Path:
    """Named after the first file, from which its times count."""
    first = recording.paths[0]
    in_cache = first.resolve().is_relative_to(cache_folder().resolve() / "demo")
    return (data_folder() / "demo" if in_cache else first.parent) / (first.name + _suffix(recording))


def files_beside(recording: Recording, kind: str) -> list[Path]:
    """Where the recording's 'scores' or 'tags' table may be. A save writes the first."""
    first = recording.paths[0]
    own = first.with_name(f"{first.stem}-{kind}.csv")
    places = [work_path(recording).with_name(f"{first.stem}{'-series' * recording.is_series}-{kind}.csv")]
    places += [] if recording.is_series else [own]
    stem = TIME_IN_NAME.split(first.stem)[0]
    with suppress(OSError):
        # Scores named after a series count from its first file, so they fit only a recording that starts there.
        series = [
            file.name
            for file in first.parent.iterdir()
            if TIME_IN_NAME.split(file.stem)[0] == stem and file.suffix == first.suffix
        ]
        if stem != first.stem and min(series, default="") == first.name:
            name = f"{stem.rstrip('_- ')}-{kind}.csv"
            places += [first.with_name(name), first.parent.parent / name]
    return list(dict.fromkeys([*places, own]))


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


class Keeper:
    def __init__(self, recording: Recording) -> None:
        self.home = work_path(recording)
        self.facts = journal.Facts(recording.fingerprint, files=recording.file_onsets_s)
        self.notices: list[str] = []
        self.unsaved = False
        self.is_copy = False  # whether `home` is a second window's own file
        self._fingerprint = recording.fingerprint
        self._rescue = (
            data_folder()
            / "rescued"
            / f"{recording.paths[0].stem[:60]}-{self._fingerprint}{_suffix(recording)}"
        )
        self._rescued = False
        self._stamp: tuple[int, int] | None = None  # of the current file when this window last touched it
        self._appendable = False
        self._lock: FileLock | None = None
        self.has_lock = self.try_lock()

    @property
    def path(self) -> Path:
        """Where edits go now."""
        return self._rescue if self._rescued else self.home

    def try_lock(self) -> bool:
        """False while another window on this computer has the recording. Others are noticed by their writes."""
        if self._lock:
            return True
        key = hashlib.sha256(str(self.home.resolve()).encode(errors="replace")).hexdigest()[:24]
        lock = FileLock(data_folder() / "locks" / f"{key}.lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
            self._lock = lock
        except Timeout:
            return False
        except (OSError, NotImplementedError):
            pass
        self.has_lock = True
        return True

    def release(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    def load(self) -> Work | None:
        """The stored work, if there is any."""
        self._rescued = self._rescue.is_file()
        self._stamp = _stamp(self.path)
        if self._stamp is None:
            return None
        loaded = journal.load(self.path)
        with self.path.open("rb") as file:
            file.seek(max(0, self._stamp[0] - 1))
            self._appendable = file.read() == b"\n" and not loaded.damaged_lines
        if loaded.damaged_lines:
            loaded = self._salvage(loaded)
        if loaded.facts.recording not in ("", self._fingerprint):
            self.notices.append(
                f"{self.path.name} was made for a recording with another name or content: check the scores."
            )
        if self._rescued:
            self.notices.append(
                f"These scores are kept in {self.path}. Saving moves them beside the recording."
            )
        if loaded.facts.files != self.facts.files:
            self._appendable = False  # the list at the top of the file must be written anew
        self.facts = replace(loaded.facts, recording=self._fingerprint, files=self.facts.files)
        return loaded.work

    def _salvage(self, loaded: journal.Loaded) -> journal.Loaded:
        copy = self._set_aside(self.path, "damaged")
        used = "what could be read is shown"
        with suppress(PsiviewerError):
            earlier = journal.load(previous_version(self.path))
            if len(earlier.work.scores) + len(earlier.work.tags) > 2 * (
                len(loaded.work.scores) + len(loaded.work.tags)
            ):
                loaded, used = earlier, "its previous version is shown"
        self.notices.append(
            f"{self.path.name} is damaged; {used}." + (f" A copy is kept as {copy.name}." if copy else "")
        )
        return loaded

    def _set_aside(self, path: Path, why: str) -> Path | None:
        stem = f"{path.stem}-{why}-{datetime.now():%Y%m%d-%H%M%S}"
        names = (path.with_name(stem + f"-{n}" * (n > 1) + journal.SUFFIX) for n in itertools.count(1))
        with suppress(OSError, PsiviewerError):
            copy = next(name for name in names if not name.exists())
            with replacing(copy) as partial:
                shutil.copyfile(path, partial)
            return copy
        return None

    def _write(self, work: Work) -> None:
        self._appendable = False
        if self.path.is_relative_to(data_folder()):
            with writing(self.path):
                self.path.parent.mkdir(parents=True, exist_ok=True)
        journal.write_whole(self.path, work, self.facts)
        self._appendable, self.unsaved, self._stamp = True, False, _stamp(self.path)

    def record(self, work: Work, change: Change | None, facts_changed: bool = False) -> Trouble | None:
        """Store `work`, which `change` has just produced."""
        self.facts.edited += [change.span_s] if change else []
        now = _stamp(self.path)
        if not self._rescued and now is not None and now != self._stamp:
            return self._flee(work, self._changed(), None)
        try:
            if self._appendable and now == self._stamp:
                self._appendable = False
                journal.append(self.path, change, self.facts if facts_changed else None)
                self._appendable, self._stamp = True, _stamp(self.path)
            else:
                self._write(work)
        except PsiviewerError as error:
            self._stamp = _stamp(self.path)
            return self._flee(work, Trouble("unwritable", str(error)), journal.digest(self.home))
        return None

    def _changed(self) -> Trouble:
        return Trouble("changed", f"{self.home.name} was changed by another window or program.")

    def _flee(self, work: Work, trouble: Trouble, branched_from: str | None) -> Trouble:
        was_rescued = self._rescued
        if not was_rescued:
            self.facts.branched_from, self._rescued = branched_from, True
        try:
            self._write(work)
        except PsiviewerError:
            self.unsaved, self._rescued = True, was_rescued
            return Trouble("unsaved", trouble.message)
        return trouble

    def go_home(self, work: Work, overrule: bool = False) -> Trouble | None:
        """Write the work whole beside the recording. To `overrule` someone else's version sets theirs aside."""
        if self._rescued:
            foreign = journal.digest(self.home) not in (None, self.facts.branched_from)
        else:
            foreign = _stamp(self.home) not in (None, self._stamp)
        if foreign and not overrule:
            return self._flee(work, self._changed(), None)
        if foreign and self._set_aside(self.home, "other") is None:
            return self._flee(work, Trouble("unwritable", f"Cannot write in {self.home.parent}."), None)
        was_rescued, self._rescued, self.facts.branched_from = self._rescued, False, None
        try:
            self._write(work)
        except PsiviewerError as error:
            self._rescued, self.facts.branched_from = was_rescued, journal.digest(self.home)
            return self._flee(work, Trouble("unwritable", str(error)), self.facts.branched_from)
        if was_rescued:
            with suppress(OSError):
                self._rescue.replace(previous_version(self._rescue))
        return None

    def copies(self) -> list[Path]:
        """What second windows have scored."""
        with suppress(OSError):
            return [
                path
                for path in self.home.parent.glob(f"*{journal.SUFFIX}")
                if re.fullmatch(re.escape(self.home.stem) + r"-copy\d+", path.stem)
            ]
        return []

    def branch_off(self) -> None:
        """From now on keep the work in a new file of its own, as a second window must."""
        self.release()
        first, self.is_copy = self.home, True
        for n in itertools.count(2):
            # A third window must not take the name that a second has chosen and not yet written.
            self.home = first.with_name(f"{first.stem}-copy{n}{journal.SUFFIX}")
            if _stamp(self.home) is None and self.try_lock():
                break
        self._rescue = self._rescue.with_name(
            f"{self._rescue.stem}-copy{n}-{datetime.now():%Y%m%d-%H%M%S}{journal.SUFFIX}"
        )
        self._rescued, self._stamp, self._appendable = False, None, False
        self.facts.written = []

    def note(self, digest: str | None, written: bool = False) -> None:
        """Remember some scores' digest, to know later whether they are ours and whether they have changed."""
        known = self.facts.written if written else self.facts.seen
        if digest is not None and digest not in known:
            known[:] = [*known[-499:], digest]

    def knows(self, path: Path) -> bool:
        return journal.digest(path) in self.facts.seen + self.facts.written

    def may_overwrite(self, path: Path) -> bool:
        return not path.exists() or journal.digest(path) in self.facts.written
