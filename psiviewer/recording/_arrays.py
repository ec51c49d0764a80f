"""Signals with no header: arrays, .npy, .mat and CSV. The user gives the rate."""

import io
import math
import os
import re
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from psiviewer._errors import MissingOption, PsiviewerError, reason
from psiviewer._files import reading, writing
from psiviewer._types import Array, Progress
from psiviewer._words import listing
from psiviewer.recording._limits import MAX_CHANNELS, MAX_MAT_BYTES, MAX_RATE_HZ
from psiviewer.recording._records import Field
from psiviewer.recording._source import Signal, Source, Stretch
from psiviewer.recording._text import copy_samples
from psiviewer.tables._cells import heading

_Reader: TypeAlias = Callable[[int, int], Array]
_Column: TypeAlias = tuple[str, int, _Reader]  # name, length, reader

_TIME_HEADING = re.compile(
    r"t|(elapsed)?time(stamp)?s?([mµμun]?s|sec|seconds|min|h)?|sec|seconds|sample(no|number|index)?|index|unnamed0"
)
_UNIT_IN_NAME = re.compile(r"[ _(\[]+((?i:[uµμmn]V)|V)[)\]]?$")
_NPY_HEADER_BYTES = 65_536
_BEST_COMPRESSION = 1100  # deflate reaches 1,032 to 1
_SHORTEST_SIGNAL = 100


class ArraySource(Source):
    def __init__(self, name: str, paths: list[Path], columns: list[_Column], rate_hz: float) -> None:
        super().__init__(name, paths)
        if paths:  # names that a caller gives are all meant
            columns = [column for column in columns if not _TIME_HEADING.fullmatch(heading(column[0]))]
        length = max((length for _, length, _ in columns), default=0)
        # A MAT file also holds scalars and labels; the signals are its longest arrays.
        shorter = [label for label, count, _ in columns if _SHORTEST_SIGNAL <= count < length]
        if shorter:
            self.notices.append(f"Shorter arrays in {name} are left out: {listing(shorter)}.")
        signals = [column for column in columns if column[1] == length]
        if length < 2 or not signals:
            raise PsiviewerError(f"{name} holds no signal: it needs numbers, a row or column per channel.")
        for label, _, _ in signals:
            unit = _UNIT_IN_NAME.search(label)
            self.signals.append(Signal(label, rate_hz, unit[1] if unit else ""))
        self._readers = [reader for _, _, reader in signals]
        self.stretches = [Stretch(0.0, 0.0, length / rate_hz)]

    def read(self, signal: int, start: int, stop: int) -> Array:
        return self._readers[signal](start, stop)


def _checked_rate(name: str, rate_hz: float | None) -> float:
    if rate_hz is None:
        raise MissingOption("rate_hz", f"{name} does not state its sampling rate", "--rate HZ")
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise PsiviewerError(
            f"The sampling rate must be above 0 and at most {MAX_RATE_HZ:,.0f} Hz, not {rate_hz:g}."
        )
    return float(rate_hz)


def _orient(name: str, shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, int, bool]:
    """Channels, samples, and whether a row is a channel. The longer axis is time."""
    if dtype.kind not in "iuf" or not 1 <= len(shape) <= 2:
        raise PsiviewerError(
            f"{name} must hold real numbers in one or two dimensions, not {dtype} of shape {shape}."
        )
    rows, columns = shape if len(shape) == 2 else (1, shape[0])
    if min(rows, columns) > MAX_CHANNELS:
        raise PsiviewerError(
            f"{name} has {min(rows, columns):,} channels, over the limit of {MAX_CHANNELS:,}."
        )
    return min(rows, columns), max(rows, columns), rows <= columns


def _names(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem} {i + 1}" for i in range(count)]


def _slice(values: Array, start: int, stop: int) -> Array:
    return values[start:stop]


def from_array(values: Array, rate_hz: float | None, names: Sequence[str] | None = None) -> ArraySource:
    count, length, by_row = _orient("The array", values.shape, values.dtype)
    rows = np.atleast_2d(values) if by_row else values.T
    if names is not None and len(names) != count:
        raise PsiviewerError(f"The array has {count} channels, but {len(names)} names were given.")
    labels = _names("Channel", count) if names is None else names
    columns: list[_Column] = [
        (label, length, partial(_slice, row)) for label, row in zip(labels, rows, strict=False)
    ]
    return ArraySource("the array", [], columns, _checked_rate("The array", rate_hz))


def _fields(
    path: Path, first: int, names: list[str], length: int, dtype: np.dtype, apart: bool
) -> list[_Column]:
    """Columns stored one after another (`apart`), or interleaved."""
    size = dtype.itemsize
    if apart:
        fields = [
            Field(path, first + i * length * size, length * size, length, dtype.str)
            for i in range(len(names))
        ]
    else:
        fields = [Field(path, first + i * size, len(names) * size, 1, dtype.str) for i in range(len(names))]
    return [(name, length, field.read) for name, field in zip(names, fields, strict=True)]


def open_npy(path: Path, rate_hz: float | None) -> ArraySource:
    formats = np.lib.format
    with reading(path), path.open("rb") as file:
        # numpy would allocate whatever length the header claims for itself.
        head, size = io.BytesIO(file.read(_NPY_HEADER_BYTES)), path.stat().st_size
    try:
        version_1 = formats.read_magic(head)[0] == 1
        shape, fortran, dtype = (
            formats.read_array_header_1_0 if version_1 else formats.read_array_header_2_0
        )(head)
    except Exception as error:  # the header is parsed as Python literals, which fail in many ways
        raise PsiviewerError(f"{path.name} is damaged: {reason(error)}.") from error
    first = head.tell()
    count, length, by_row = _orient(path.name, shape, dtype)
    if first + count * length * dtype.itemsize > size:
        raise PsiviewerError(f"{path.name} is damaged: its header claims more samples than the file holds.")
    columns = _fields(path, first, _names("Channel", count), length, dtype, by_row != fortran)
    return ArraySource(path.name, [path], columns, _checked_rate(path.name, rate_hz))


def _spilled(path: Path, rate_hz: float, fill: Callable[[Path], list[_Column]]) -> ArraySource:
    """Copy a format that cannot be read in parts to a temporary file that can."""
    with writing(Path("a temporary file")):
        descriptor, name = tempfile.mkstemp(prefix="psiviewer-")
    os.close(descriptor)
    scratch = Path(name)
    try:
        with reading(path):
            source = ArraySource(path.name, [path], fill(scratch), rate_hz)
    except BaseException:
        scratch.unlink()
        raise
    weakref.finalize(source, scratch.unlink, missing_ok=True)
    return source


def open_mat(path: Path, rate_hz: float | None, head: bytes) -> ArraySource:
    rate_hz = _checked_rate(path.name, rate_hz)
    try:
        if head.startswith(b"MATLAB 7.3"):
            return ArraySource(path.name, [path], _hdf5_columns(path), rate_hz)
        return _spilled(path, rate_hz, partial(_copy_mat, path))
    except PsiviewerError:
        raise
    except Exception as error:  # scipy and h5py raise many kinds
        raise PsiviewerError(f"{path.name} is damaged: {reason(error)}.") from error


def _numeric(items: Iterable[tuple[str, object]]) -> Iterator[tuple[str, Array]]:
    for name, value in items:
        if name.startswith("__"):  # MATLAB's own bookkeeping, some of it arrays of bytes
            continue
        if isinstance(value, dict):
            yield from _numeric(value.items())
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and 1 <= value.ndim <= 2:
            yield name, value


def _copy_mat(path: Path, scratch: Path) -> list[_Column]:
    from scipy.io import loadmat, whosmat

    claimed = sum(math.prod(shape) for _, shape, kind in whosmat(path) if kind != "sparse")
    if claimed > _BEST_COMPRESSION * path.stat().st_size:
        raise PsiviewerError(f"{path.name} is damaged: its header claims more samples than the file holds.")
    if 8 * claimed > MAX_MAT_BYTES:
        raise PsiviewerError(
            f"{path.name} claims over {MAX_MAT_BYTES // 10**9} GB: save it from MATLAB with -v7.3."
        )
    columns = []
    with scratch.open("wb") as file:
        for name, values in _numeric(loadmat(path, simplify_cells=True).items()):
            count, length, by_row = _orient(path.name, values.shape, values.dtype)
            columns += _fields(scratch, file.tell(), _names(name, count), length, values.dtype, by_row)
            file.write(np.ascontiguousarray(values).data)
    return columns


def _hdf5_columns(path: Path) -> list[_Column]:
    import h5py

    def read(key: str, index: int, by_row: bool, start: int, stop: int) -> Array:
        with reading(path), h5py.File(path, "r", locking=False) as file:
            if key not in file:
                raise PsiviewerError(f"{path.name} has changed since it was opened.")
            return np.asarray(file[key][index, start:stop] if by_row else file[key][start:stop, index])

    columns: list[_Column] = []

    def visit(key: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim == 2 and item.dtype.kind in "iuf" and key[0] != "#":
            if item.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_empty" in item.attrs:
                return  # both are stored as integers
            count, length, by_row = _orient(path.name, item.shape, item.dtype)
            for index, name in enumerate(_names(key.rpartition("/")[2], count)):
                columns.append((name, length, partial(read, key, index, by_row)))

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return columns


def open_text(path: Path, rate_hz: float | None, progress: Progress) -> ArraySource:
    notices: list[str] = []

    def fill(scratch: Path) -> list[_Column]:
        with scratch.open("wb") as out:
            names, length = copy_samples(path, out, notices, progress)
        return _fields(scratch, 0, names, length, np.dtype("<f8"), apart=False)

    source = _spilled(path, _checked_rate(path.name, rate_hz), fill)
    source.notices += notices
    return source
