"""Reading one of psiviewer's own long tables a block at a time. Whole, a fortnight's would take 200 MB."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer.scoring._scores import COLUMNS, Scores
from psiviewer.scoring.formats._entries import Attempt, ReadOptions, ScoreFile
from psiviewer.scoring.formats._interpreting import interpret
from psiviewer.scoring.formats._tabular import read_table
from psiviewer.tables._reading import Choices, Reading
from psiviewer.tables._sheets import sheet_of

_HEADER = b"onset_s,duration_s,state,artifact,unsure,source,confidence"
_ROWS = 20_000
_LEAST_BYTES = 1_500_000


def _joined(files: list[ScoreFile]) -> ScoreFile:
    names = tuple(dict.fromkeys(name for file in files for name in file.scores.names))
    parts = [file.scores.renamed(names) for file in files]
    columns = {column: np.concatenate([getattr(part, column) for part in parts]) for column in COLUMNS}
    return replace(files[0], scores=Scores.from_codes(names, **columns), length_s=files[-1].length_s)


def read_in_blocks(path: Path, options: ReadOptions, attempt: Attempt) -> ScoreFile | None:
    """None if it is short, or if anything about it is unusual, which reading it whole will then explain."""
    files: list[ScoreFile] = []
    with suppress(OSError, PsiviewerError), path.open("rb") as file:
        is_plain = path.stat().st_size > _LEAST_BYTES and not options.column and options.table == Reading()
        if not (is_plain and (header := file.readline(300)).startswith(_HEADER)):
            return None
        while rows := list(islice(file, _ROWS)):
            own = Attempt(Choices(path.name)) if files else attempt
            sheet = sheet_of(header + b"".join(rows), path.name, encoding="utf-8")
            block = interpret(read_table(path, sheet, options, own), path.name, options, own)
            follows = not files or (
                block.grid == files[0].grid and block.scores.onset_s.min(initial=np.inf) >= files[-1].length_s
            )
            if block.notices or block.tags or not (follows and all(map(bytes.isascii, rows))):
                return None
            attempt.meanings |= own.meanings
            files.append(block)
        return _joined(files)
    return None
