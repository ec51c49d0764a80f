"""Telling that a source's files are untouched, without reading them through."""

import hashlib
import stat
import sys
import time
from functools import cached_property
from pathlib import Path

from psiviewer._files import content_mark, reading

_TICK_S = (
    2.0  # of the coarsest file system's clock: a second change within it would leave the dates as they are
)


def _status(path: Path) -> tuple[int, int, int, int]:
    with reading(path):
        status = path.stat()
    return (
        status.st_size if stat.S_ISREG(status.st_mode) else -1,
        status.st_mtime_ns,
        status.st_ctime_ns,
        status.st_ino,
    )


def _change_time_ns(path: Path) -> int:
    """It gives away an edit whose tool put the modification time back. On Windows, `stat` does not tell it."""
    if sys.platform != "win32":
        return path.stat().st_ctime_ns
    import ctypes
    import msvcrt

    times = (ctypes.c_int64 * 5)()  # FILE_BASIC_INFO, in tenths of a microsecond since 1601
    with path.open("rb") as file:
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno()))
        ctypes.windll.kernel32.GetFileInformationByHandleEx(handle, 0, times, ctypes.sizeof(times))
    return 100 * (times[3] - 116_444_736_000_000_000)


class Stamps:
    def __init__(self, paths: list[Path]) -> None:
        self._paths, self._opened_at = paths, time.time()
        self._statuses = [_status(path) for path in paths]

    @property
    def are_current(self) -> bool:
        return self._statuses == [_status(path) for path in self._paths]

    @cached_property
    def witness(self) -> str | None:
        """The same only while nothing has happened to the files. None if their dates cannot vouch for them."""
        if not self._paths or min(size for size, *_ in self._statuses) < 0:
            return None
        with reading(self._paths[0]):
            changed_ns = [_change_time_ns(path) for path in self._paths]
        is_settled = all(abs(self._opened_at - each / 1e9) > _TICK_S for each in changed_ns)
        if not (is_settled and self.are_current):
            return None
        # Some drives keep no time of change, so a little of the content counts too.
        marks = [content_mark(path, places=2) for path in self._paths]
        return hashlib.sha256(ascii((self._statuses, changed_ns, marks)).encode()).hexdigest()
