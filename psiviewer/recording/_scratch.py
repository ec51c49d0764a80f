"""A temporary copy, which can be read in parts, of a format that cannot."""

import os
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from psiviewer._files import reading, writing
from psiviewer.recording._source import Source


def through_scratch(path: Path, make: Callable[[Path, BinaryIO], Source]) -> Source:
    """`make` is given the copy's path and the open file. The copy lasts as long as the source does."""
    with writing(Path("a temporary file")):
        descriptor, name = tempfile.mkstemp(prefix="psiviewer-")
    scratch = Path(name)
    try:
        with reading(path), os.fdopen(descriptor, "wb") as out:
            source = make(scratch, out)
    except BaseException:
        scratch.unlink()
        raise
    weakref.finalize(source, scratch.unlink, missing_ok=True)
    return source
