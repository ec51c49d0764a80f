"""One work file, as this window last read or wrote it."""

import hashlib
from pathlib import Path

from psiviewer._files import reading
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._work import Change, Work

# Edits are read about three times more slowly, byte for byte, than the whole work is. These keep them to a small
# part of a reopening, and yet let some fifty edits or more pass between two rewritings.
_LEAST_EDIT_BYTES = 12_000
_EDIT_SHARE = 1 / 50


class WorkFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.appendable = False
        self._stamp: tuple[int, int] | None = None  # a quick sign that the content is still `_content`
        self._content = hashlib.sha256()
        self._bytes = self._long_bytes = 0

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns

    def _holds(self, data: bytes, whole_bytes: int) -> None:
        self._content, self._bytes = hashlib.sha256(data), len(data)
        self._long_bytes = whole_bytes + max(_LEAST_EDIT_BYTES, int(_EDIT_SHARE * whole_bytes))

    def read(self) -> journal.Loaded | None:
        """None if there is no such file."""
        self._stamp = self._stamp_now()
        if self._stamp is None:
            return None
        with reading(self.path):
            data = self.path.read_bytes()
        loaded = journal.parse(data, self.path.name)
        self._holds(data, loaded.whole_bytes)
        sound = data.endswith(b"\n") and not loaded.damaged_lines
        self.appendable = sound and loaded.version == journal.FORMAT_VERSION
        return loaded

    def is_changed(self, thorough: bool) -> bool:
        """Whether it has other content. Sync clients change its date after every write, which is no change."""
        stamp = self._stamp_now()
        if stamp is None or (stamp == self._stamp and not thorough):
            return False
        if journal.digest(self.path) != journal.short(self._content):
            self.appendable = False
            return True
        self._stamp = stamp
        return False

    def can_append(self) -> bool:
        return self.appendable and self.path.exists() and not self.is_changed(thorough=False)

    def write(self, work: Work, facts: journal.Facts) -> None:
        data = journal.write_whole(self.path, work, facts)
        self._holds(data, len(data))
        self.appendable, self._stamp = True, self._stamp_now()

    def append(self, change: Change | None, facts: journal.Facts | None) -> None:
        self.appendable = False  # a failure may leave half a line
        data = journal.append(self.path, change, facts)
        self._content.update(data)
        self._bytes += len(data)
        self.appendable, self._stamp = True, self._stamp_now()

    @property
    def is_long(self) -> bool:
        """So many edits follow the whole work that they slow its reading."""
        return self._bytes > self._long_bytes

    def put_off_compacting(self) -> None:
        self._long_bytes = self._bytes + _LEAST_EDIT_BYTES
