"""Signals with no header: arrays, .npy, .mat and CSV. The user gives the rate."""

import csv
import math
import os
import re
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np

from psiviewer._errors import MissingOption, PsiviewerError, reason
from psiviewer._files import reading
from psiviewer._tables import encoding_of, heading, number, separator_of
from psiviewer._types import Array, Progress
from psiviewer.recording._limits import MAX_CHANNELS, MAX_MAT_BYTES, MAX_RATE_HZ
from psiviewer.recording._records import Field
from psiviewer.recording._source import Signal, Source, Stretch

_Reader: TypeAlias = Callable[[int, int], Array]
_Column: TypeAlias = tuple[str, int, _Reader]  # name, length, reader

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TIME_HEADINGS = {
    "t",
    "time",
    "times",
    "timems",
    "timesec",
    "seconds",
    "timestamp",
    "timestamps",
    "sample",
    "index",
}
_UNIT_IN_NAME = re.compile(r"[ _(\[]+([uµμmn]?V)[)\]]?$")


class ArraySource(Source):
    def __init__(self, name: str, paths: list[Path], columns: list[_Column], rate_hz: float) -> None:
        super().__init__(name, paths)
        length = max((length for _, length, _ in columns), default=0)
        # A MAT file also holds scalars and labels; the signals are its longest arrays.
        columns = [column for column in columns if column[1] == length]
        signals = [column for column in columns if heading(column[0]) not in _TIME_HEADINGS]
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
    labels = names or _names("Channel", count)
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
        try:
            version_1 = formats.read_magic(file)[0] == 1
            shape, fortran, dtype = (
                formats.read_array_header_1_0 if version_1 else formats.read_array_header_2_0
            )(file)
        except Exception as error:  # the header is parsed as Python literals, which fail in many ways
            raise PsiviewerError(f"{path.name} is damaged: {reason(error)}.") from error
        first, size = file.tell(), path.stat().st_size
    count, length, by_row = _orient(path.name, shape, dtype)
    if first + count * length * dtype.itemsize > size:
        raise PsiviewerError(f"{path.name} is damaged: its header claims more samples than the file holds.")
    columns = _fields(path, first, _names("Channel", count), length, dtype, by_row != fortran)
    return ArraySource(path.name, [path], columns, _checked_rate(path.name, rate_hz))


def _spilled(path: Path, rate_hz: float, fill: Callable[[Path], list[_Column]]) -> ArraySource:
    """Copy a format that cannot be read in parts to a temporary file that can."""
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
        if isinstance(value, dict):
            yield from _numeric(value.items())
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and 1 <= value.ndim <= 2:
            yield name, value


def _copy_mat(path: Path, scratch: Path) -> list[_Column]:
    from scipy.io import loadmat, whosmat

    if sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)) > MAX_MAT_BYTES:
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
            return np.asarray(file[key][index, start:stop] if by_row else file[key][start:stop, index])

    columns: list[_Column] = []

    def visit(key: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim == 2 and item.dtype.kind in "iuf" and key[0] != "#":
            count, length, by_row = _orient(path.name, item.shape, item.dtype)
            for index, name in enumerate(_names(key.rpartition("/")[2], count)):
                columns.append((name, length, partial(read, key, index, by_row)))

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return columns


def open_text(path: Path, rate_hz: float | None, progress: Progress) -> ArraySource:
    return _spilled(path, _checked_rate(path.name, rate_hz), partial(_copy_text, path, progress))


def _sample(cell: str, where: str) -> float:
    value = number(cell.strip())
    if value is None and cell.strip().casefold() not in ("", "nan", "na", "n/a", "inf", "-inf"):
        raise PsiviewerError(f"{where}: {cell[:40]!r} is not a number.")
    return math.nan if value is None else value


def _copy_text(path: Path, progress: Progress, scratch: Path) -> list[_Column]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(100_000))
    with path.open(encoding=encoding, errors="replace") as file, scratch.open("wb") as out:
        head = list(islice(file, 200))
        separator = separator_of(head)
        if separator is None and head and len(head[-1].split()) > 1:
            separator = " "
        rows = csv.reader(chain(head, file), delimiter=separator or "\t", skipinitialspace=True)
        names: list[str] = []
        keep: list[int] = []
        length = 0
        try:
            for row in rows:
                if not keep:
                    # The samples begin at the first row that ends in a number; the row before names them.
                    cells = [cell.strip() for cell in row if cell.strip()]
                    if not cells or number(cells[-1]) is None:
                        names = [cell.strip() for cell in row] if cells else names
                        continue
                    if len(row) > MAX_CHANNELS:
                        raise PsiviewerError(
                            f"{path.name} has over {MAX_CHANNELS:,} columns: save a column per channel."
                        )
                    if separator == "," and len(names) == 1 and len(row) == 2:
                        raise PsiviewerError(
                            f"{path.name} has one heading over two numbers: save it with decimal points."
                        )
                    names = names if len(names) >= len(cells) else _names("Channel", len(row))
                    named = [i < len(names) and bool(names[i]) for i in range(len(row))]
                    keep = [
                        i
                        for i, cell in enumerate(row)
                        if named[i] and (not cell or number(cell.strip()) is not None)
                    ]
                if not any(row) or not keep:
                    continue
                try:
                    values = [float(row[i]) for i in keep]
                except (ValueError, IndexError):
                    where = f"{path.name}, line {rows.line_num}"
                    values = [_sample(row[i] if i < len(row) else "", where) for i in keep]
                out.write(np.array(values, "<f8").data)
                length += 1
                if length % 50_000 == 0:
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / path.stat().st_size)
        except csv.Error as error:
            raise PsiviewerError(
                f"{path.name}, line {rows.line_num}, cannot be read: {reason(error)}."
            ) from error
    return _fields(scratch, 0, [names[i] for i in keep], length, np.dtype("<f8"), apart=False)
