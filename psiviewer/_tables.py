"""Tables as people and spreadsheets save them: the one place that decodes, splits and writes them."""

import codecs
import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

from psiviewer._errors import PsiviewerError, reason
from psiviewer._files import reading, replacing

MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1024

Row: TypeAlias = tuple[int, list[str]]  # the line number, and the trimmed cells
Columns: TypeAlias = Mapping[str, Any]  # a heading, and a sequence or array of values

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {
    ord("−"): ord("-")
}  # East Asian keyboards
_CELL_ERROR = re.compile(r"#(N/A|#+|[A-Z/0]+[!?])")
_SPACED = re.compile(r"\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_UNITS = {
    1.0: "s sec secs second seconds hhmmss hmmss hms",
    0.001: "ms msec milliseconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
}
_UNITS_S = {"": 1.0} | {unit: seconds for seconds, units in _UNITS.items() for unit in units.split()}


def read_bytes(path: Path) -> bytes:
    with reading(path):
        size = path.stat().st_size
        if size > MAX_TABLE_BYTES:
            raise PsiviewerError(
                f"{path.name} is {size / 1e6:,.0f} MB, over the {MAX_TABLE_BYTES // 10**6} MB limit for tables."
            )
        data = path.read_bytes()
    if not data.strip():
        raise PsiviewerError(f"{path.name} is empty.")
    return data


def encoding_of(data: bytes) -> str:
    for bom, name in _BOMS:
        if data.startswith(bom):
            return name
    head = data[:2000]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # Another encoding seldom forms UTF-8 by chance, so a few stray bytes among good letters are only damage.
        text = data.decode(errors="replace")
        stray = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) < 4 * stray:
            return _legacy_encoding(data)
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    # Western text has its accented letters one or two at a time; other scripts have them in runs.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in data.splitlines() if not line.isascii()]
    pages = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp1250"]
    best = from_bytes(b"\n".join(lines[:500]), cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def separator_of(lines: Sequence[str]) -> str | None:
    """The separator that splits most lines alike, or None for one column."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    if lines and (declared := re.fullmatch(r"sep=(.)", lines[0].strip("\r\n"))):
        return declared[1]
    bare = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*"', "", "\n".join(line.rstrip("\r\n") for line in lines)).split(
        "\n"
    )
    # Commas between headings are no decimal marks, whatever punctuation the notes below them hold.
    if len(bare) > 1 and re.fullmatch(r"[^\d\t;|]+", bare[0]):
        commas = {line.count(",") for line in bare}
        if len(commas) == 1 and commas.pop() >= 2:
            return ","
    best, most = None, 0.0
    # The comma is last and must win clearly, since it may be a decimal mark.
    for separator, weight in (("\t", 1.0), (";", 1.0), ("|", 0.9), (",", 0.6)):
        counts = Counter(line.count(separator) for line in bare if separator in line)
        score = weight * max(counts.values(), default=0)
        if score > most and 2 * counts.total() >= len(bare) - 40:
            best, most = separator, score
    return best


def split_rows(data: bytes, name: str) -> list[Row]:
    """The non-empty rows of a text table or of a workbook's first filled sheet."""
    if data[:4] == b"PK\x03\x04":
        cells: Iterable[Row] = _workbook_rows(data, name)
    elif data[:4] == b"\xd0\xcf\x11\xe0":
        raise PsiviewerError(f"{name} is an old Excel file: save it as .xlsx or CSV.")
    else:
        cells = _text_rows(data.decode(encoding_of(data), errors="replace"), name)
    rows: list[Row] = []
    for line, row in cells:
        row = [cell.strip() for cell in row[:MAX_COLUMNS]]
        while row and not row[-1]:
            row.pop()
        if row:
            rows.append((line, row))
    if not rows:
        raise PsiviewerError(f"{name} is empty.")
    return rows


def read_rows(path: Path) -> list[Row]:
    return split_rows(read_bytes(path), path.name)


def _too_many_rows(name: str) -> PsiviewerError:
    return PsiviewerError(f"{name} has more than {MAX_ROWS:,} rows, the limit for tables.")


def _text_rows(text: str, name: str) -> Iterable[Row]:
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\x00" in text:
        raise PsiviewerError(f"{name} is not a text table.")
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise _too_many_rows(name)
    separator = separator_of(text[:200_000].splitlines()[:300])
    # An unclosed quotation mark swallows every later row, and so this last one too.
    lines = io.StringIO(text + "\n\x1a", newline=None)
    reader = csv.reader(lines, delimiter=separator or "\t", skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == ["\x1a"]:
                continue
            if row and row[-1].endswith("\n\x1a"):
                raise PsiviewerError(f"{name}, line {line}: a quotation mark is never closed.")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise PsiviewerError(f"{name}, line {line}, cannot be read: {reason(error)}.") from error


def _workbook_rows(data: bytes, name: str) -> Iterable[Row]:
    import openpyxl  # parses through defusedxml, which refuses entities

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 2 * MAX_TABLE_BYTES:
                raise PsiviewerError(f"{name} unpacks to more than {2 * MAX_TABLE_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # the stated size is often wrong
                rows = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    if line > MAX_ROWS:
                        raise _too_many_rows(name)
                    if any(value is not None for value in values):
                        rows.append((line, [_cell_text(value) for value in values[:MAX_COLUMNS]]))
                if rows:
                    return rows
        return []
    except PsiviewerError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do
        raise PsiviewerError(f"{name} is not a readable workbook: {reason(error)}.") from error


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return "" if value is None else str(value)


def number(cell: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    cell = cell if cell.isascii() else cell.translate(_NARROW)
    if "," in cell and "." in cell:
        cell = cell.replace("," if cell.rfind(".") > cell.rfind(",") else ".", "")
    cell = cell.replace(",", ".")
    if not _NUMBER.fullmatch(cell):
        return None
    value = float(cell)
    return value if math.isfinite(value) else None


def without_grouping(columns: Sequence[Sequence[str]], lines: Sequence[int], name: str) -> list[list[str]]:
    """Columns of times with no thousands marks. '1,200' is 1.2 or 1200: the other cells settle which."""
    plain = [[re.sub(r"[\s'’]", "", c) if _SPACED.fullmatch(c) else c for c in column] for column in columns]
    cells = {cell for column in plain for cell in column if cell[:1].isdigit() and ":" not in cell}

    def ascending(column: Iterable[str]) -> bool:
        return all(a <= b for a, b in pairwise(v for v in map(number, column) if v is not None))

    for mark, other in (",.", ".,"):
        marked = {cell for cell in cells if mark in cell}
        whole = {cell for cell in cells if cell.isdigit()}
        if not marked or not all(map(_GROUPED[mark].fullmatch, marked)) or any(len(c) > 3 for c in whole):
            continue
        joined = [[c.replace(mark, "") if c in marked else c for c in column] for column in plain]
        if any(other in cell or cell.count(mark) > 1 for cell in cells) or (
            ascending(joined[0]) and not ascending(plain[0])
        ):
            return joined
        if mark == "," and whole:
            line, cell = min(
                (n, c) for column in plain for n, c in zip(lines, column, strict=True) if c in marked
            )
            raise PsiviewerError(
                f"{name}, line {line}: {cell} could be {cell.replace(',', '.')} or {cell.replace(',', '')}: "
                "save the table with decimal points and no thousands marks."
            )
    return plain


def heading(cell: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", cell.translate(_NARROW).casefold().replace("#", "no"))


def find_column(header: Sequence[str], *names: str) -> int | None:
    """The index of the first of `names`, written as headings, that the header has."""
    headings = [heading(cell) for cell in header]
    return next((headings.index(name) for name in names if name in headings), None)


def timed_column(header: Sequence[str], *names: str) -> tuple[int | None, float]:
    """A column such as 'onset_s' or 'Duration (min)', and its unit in seconds."""
    headings = [heading(cell) for cell in header]
    for name in names:
        for unit, seconds in _UNITS_S.items():
            if name + unit in headings:
                return headings.index(name + unit), seconds
    return None, 1.0


def refuse_unread_times(header: Sequence[str], words: str, name: str) -> None:
    """A heading with one of `words` and an unknown unit must not be passed over as if there were no such column."""
    for cell in header:
        if re.match(words, heading(cell)):
            raise PsiviewerError(
                f"{name}: the unit of the column {cell[:40]!r} is unknown: "
                "give times in seconds, as onset_s and duration_s."
            )


def is_comment(row: Sequence[str]) -> bool:
    """A spreadsheet's #N/A or #VALUE! is a bad cell, and its row must not vanish."""
    return row[0].startswith("#") and not (
        _CELL_ERROR.fullmatch(row[0]) and (len(row) > 1 or row[0].strip("#"))
    )


def cell_at(row: Sequence[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def as_text(text: str) -> str:
    """Mark text that a spreadsheet would run as a formula. `from_text` undoes it."""
    return "'" + text if _FORMULA.match(text) else text


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def format_cell(value: Any) -> str:
    if isinstance(value, str):
        return as_text(re.sub(r"\r\n?", "\n", value))  # the csv module leaves a bare return unquoted
    if value is None or value != value:
        return ""
    if getattr(value, "itemsize", 8) == 4:
        return str(value).removesuffix(".0")  # the fewest digits that read back as the same number
    return format(float(value), ".14g")  # microseconds over a year


def write_table(path: Path, columns: Columns, *, separator: str = ",", keep_previous: bool = False) -> None:
    """Write columns of numbers or text. NaN is left empty, and shorter columns are padded."""
    texts = [as_text(name) for name in columns]
    words = (v for values in columns.values() if len(values) and isinstance(values[0], str) for v in values)
    # Excel needs the byte-order mark to see UTF-8; other tools are happier without it.
    plain = all(text.isascii() for text in texts) and all(str(word).isascii() for word in words)
    with (
        replacing(path, keep_previous=keep_previous) as partial,
        partial.open("w", encoding="utf-8" if plain or separator != "," else "utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        writer.writerow(texts)
        writer.writerows(zip_longest(*(map(format_cell, values) for values in columns.values())))
