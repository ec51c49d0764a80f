"""The disk cache of analysis results: a folder per key, and a self-checking file per chunk.

A file appears by rename, and every part carries a CRC-32, so a kill, a damaged disk or a second window
can make an entry absent but never wrong.
"""

import json
import os
import secrets
import shutil
import struct
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from psiviewer._errors import reason
from psiviewer._folders import cache_folder
from psiviewer._preferences import user_preferences
from psiviewer._types import Array

DEFAULT_CAP_GB = 20.0
_MAGIC = b"PSICHNK1"
_HEAD = struct.Struct("<8sII")  # magic, index size, index CRC
_MAX_INDEX_BYTES = 4096
_ABANDONED_AFTER_S = 3600
_RECOUNT_AFTER_BYTES = 1_000_000_000  # other windows write too


class Cache:
    def __init__(self, folder: Path | None = None, cap_bytes: float | None = None) -> None:
        self.folder = (folder or cache_folder()) / "results"
        self.cap_bytes = cap_bytes or 1e9 * user_preferences().get("cache_gb", DEFAULT_CAP_GB)
        self.problem: str | None = None  # why results are not being kept
        self._lock = threading.Lock()
        self._room = 0.0  # bytes that may be written before the next count

    def _path(self, key: str, chunk: int) -> str:
        return f"{self.folder}{os.sep}{key}{os.sep}{chunk}.chunk"

    def chunks(self, key: str) -> list[int]:
        """The chunks present. Asking marks the entry as recently used."""
        with suppress(OSError):
            os.utime(self.folder / key)
        with suppress(OSError):
            return [int(file.stem) for file in (self.folder / key).glob("*.chunk") if file.stem.isdigit()]
        return []

    def read(self, key: str, chunk: int, names: Iterable[str]) -> dict[str, Array] | None:
        """None if the chunk is absent or damaged."""
        try:
            with open(self._path(key, chunk), "rb") as file:  # noqa: PTH123 - a zoom opens hundreds
                magic, size, check = _HEAD.unpack(file.read(_HEAD.size))
                text = file.read(min(size, _MAX_INDEX_BYTES))
                if (
                    magic != _MAGIC
                    or zlib.crc32(text) != check
                    or (index := json.loads(text))["of"] != [key, chunk]
                ):
                    return None
                parts = {}
                for name in names:
                    offset, shape, check = index["parts"][name]
                    parts[name] = values = np.empty(shape, "<f4")
                    file.seek(_HEAD.size + size + offset)
                    if file.readinto(values.data) != values.nbytes or zlib.crc32(values.data) != check:
                        return None
                return parts
        except (OSError, struct.error, KeyError):
            return None

    def write(self, key: str, chunk: int, parts: dict[str, Array]) -> bool:
        """False if it could not be kept; `problem` then says why."""
        arrays = {name: np.ascontiguousarray(values, "<f4") for name, values in parts.items()}
        index, size = {}, 0
        for name, values in arrays.items():
            index[name] = (size, values.shape, zlib.crc32(values.data))
            size += values.nbytes
        text = json.dumps({"of": [key, chunk], "parts": index}).encode()
        if not self._make_room(_HEAD.size + len(text) + size):
            self.problem = "the cache's size cap is too small"
            return False
        partial = self.folder / key / f"{secrets.token_hex(6)}.partial"
        try:
            partial.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(_HEAD.pack(_MAGIC, len(text), zlib.crc32(text)) + text)
                for values in arrays.values():
                    file.write(values.data)
            partial.replace(self._path(key, chunk))
        except OSError as error:
            self.problem = f"{reason(error)} in {self.folder.parent}"
            with suppress(OSError):
                partial.unlink()
            return False
        return True

    def _files(self) -> list[tuple[float, float, int, Path]]:
        """Each file's entry's last use, its own age, its size and its path."""
        files = []
        with suppress(OSError):
            for entry in self.folder.iterdir():
                with suppress(OSError):
                    used = entry.stat().st_mtime
                    for file in entry.iterdir():
                        with suppress(OSError):
                            status = file.stat()
                            files.append((used, status.st_mtime, status.st_size, file))
        return files

    def _make_room(self, size: int) -> bool:
        if size > self.cap_bytes:
            return False
        with self._lock:
            if size > self._room:
                self._room = min(self.cap_bytes - self.trim(size), _RECOUNT_AFTER_BYTES)
            self._room -= size
        return True

    def trim(self, wanted: int = 0) -> int:
        """Evict the least recently used files until `wanted` more bytes fit. Returns the size left."""
        files = sorted(self._files())
        total = sum(size for _, _, size, _ in files)
        # Going below the cap spares a count on every write.
        goal = 0.9 * self.cap_bytes - wanted if total + wanted > self.cap_bytes else total
        for used, written, size, file in files:
            is_partial = file.suffix == ".partial"
            if time.time() - written > _ABANDONED_AFTER_S if is_partial else total > goal:
                with suppress(OSError):
                    file.unlink()
                    total -= size
                    os.utime(file.parent, (used, used))  # removing a file is not a use
                    file.parent.rmdir()
        self._room = 0
        return total

    def size_bytes(self) -> int:
        return sum(size for _, _, size, _ in self._files())

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
