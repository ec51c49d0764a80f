"""Reading one channel from a file of equal records, holding no descriptor between reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._files import reading
from psiviewer._types import Array

_PIECE_BYTES = 1 << 19
_WORTH_A_SEEK_BYTES = 8192
INT24 = "V3"


@dataclass(frozen=True)
class Field:
    """`count` samples of `dtype` at byte `first` of the file, and again every `stride` bytes."""

    path: Path
    first: int
    stride: int
    count: int
    dtype: str

    def read(self, start: int, stop: int) -> Array:
        with reading(self.path), self.path.open("rb", buffering=0) as file:
            return self.read_from(file, start, stop)

    def read_from(self, file: BinaryIO, start: int, stop: int) -> Array:
        size = np.dtype(self.dtype).itemsize
        skipped = self.stride - self.count * size
        if (
            min(self.count * size, skipped // 4) >= _WORTH_A_SEEK_BYTES
            or start // self.count == (stop - 1) // self.count
        ):
            samples = self._by_seeking(file, start, stop, size)
        else:
            samples = self._by_scanning(file, start, stop, size)
        if self.dtype != INT24:
            return samples
        wide = np.zeros((len(samples), 4), np.uint8)
        wide[:, 1:] = samples.view(np.uint8).reshape(-1, 3)
        return wide.view("<i4")[:, 0] >> 8

    def _by_seeking(self, file: BinaryIO, start: int, stop: int, size: int) -> Array:
        out = np.empty(stop - start, self.dtype)
        target = out.view(np.uint8)
        at = start
        while at < stop:
            record, inside = divmod(at, self.count)
            end = min(stop, at + self.count - inside)
            position = self.first + record * self.stride + inside * size
            self._fill(file, position, target[(at - start) * size : (end - start) * size])
            at = end
        return out

    def _by_scanning(self, file: BinaryIO, start: int, stop: int, size: int) -> Array:
        first, last = start // self.count, -(-stop // self.count)
        out = np.empty((last - first, self.count), self.dtype)
        step = max(1, min(_PIECE_BYTES // self.stride, len(out)))
        piece = np.empty((step - 1) * self.stride + self.count * size, np.uint8)
        for row in range(0, len(out), step):
            rows = min(step, len(out) - row)
            used = piece[: (rows - 1) * self.stride + self.count * size]
            self._fill(file, self.first + (first + row) * self.stride, used)
            out[row : row + rows] = np.ndarray((rows, self.count), self.dtype, used, 0, (self.stride, size))
        return out.reshape(-1)[start - first * self.count : stop - first * self.count]

    def _fill(self, file: BinaryIO, position: int, target: Array) -> None:
        file.seek(position)
        rest = target.data
        while len(rest):
            got = file.readinto(rest)  # type: ignore[attr-defined]
            if not got:
                raise PsiviewerError(f"{self.path.name} has become shorter since it was opened.")
            rest = rest[got:]
