"""The work file: a line of JSON for the whole work, then a line per edit.

Each line ends with a tab and its CRC-32. A line is self-contained, so a damaged one loses only itself.
"""

import hashlib
import json
import os
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psiviewer._errors import PsiviewerError
from psiviewer._files import reading, replacing, writing
from psiviewer.scoring._work import Change, Work

FORMAT = "psiviewer-work"
FORMAT_VERSION = 1
SUFFIX = ".psiviewer"
_MOST_FACTS_BYTES = 50_000_000


@dataclass
class Facts:
    """What is known about the files around the work."""

    recording: str = ""  # its fingerprint
    seen: list[str] = field(default_factory=list)  # digests of score files that were imported or declined
    written: list[str] = field(default_factory=list)  # digests of files that a save made
    branched_from: str | None = None  # in a rescue copy: the digest of the work file that it continues
    files: dict[str, float] = field(default_factory=dict)  # the recording's, each with its onset in seconds
    edited: list[tuple[float, float]] = field(default_factory=list)  # where this file's edits were made


@dataclass
class Loaded:
    work: Work
    facts: Facts
    damaged_lines: int


def digest(path: Path) -> str | None:
    """Of a file's content; None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]
    except OSError:
        return None


def is_journal(data: bytes) -> bool:
    return data.startswith(b'{"format":"' + FORMAT.encode())


def _line(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry, separators=(",", ":")).encode()
    return b"%s\t%08x\n" % (text, zlib.crc32(text))


def united(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Sorted, and joined where they touch."""
    result: list[tuple[float, float]] = []
    for start_s, stop_s in sorted(map(tuple, spans)):
        if result and start_s <= result[-1][1]:
            start_s, stop_s = result[-1][0], max(stop_s, result.pop()[1])
        result.append((start_s, stop_s))
    return result


def _facts_line(facts: Facts) -> bytes:
    facts.edited = united(facts.edited)
    return _line({"facts": vars(facts)})


def write_whole(path: Path, work: Work, facts: Facts) -> None:
    with replacing(path, keep_previous=True) as partial, partial.open("wb") as file:
        file.write(_line({"format": FORMAT, "version": FORMAT_VERSION}))
        file.write(_facts_line(facts))
        file.write(_line({"change": Work().becoming(work).to_json()}))


def append(path: Path, change: Change | None, facts: Facts | None) -> None:
    lines = [_line({"change": change.to_json()})] if change else []
    lines += [_facts_line(facts)] if facts else []
    with writing(path), path.open("r+b") as file:
        file.seek(0, os.SEEK_END)
        file.write(b"".join(lines))
        file.flush()
        os.fsync(file.fileno())


def files_in(path: Path) -> dict[str, float]:
    """The files of the recording that a work file belongs to, without reading its edits."""
    with reading(path), path.open("rb") as file, suppress(ValueError, TypeError, KeyError, AttributeError):
        _, facts = file.readline(200), file.readline(_MOST_FACTS_BYTES).rpartition(b"\t")[0]
        return {name: float(onset_s) for name, onset_s in json.loads(facts)["facts"]["files"].items()}
    return {}


def load(path: Path) -> Loaded:
    with reading(path):
        *lines, torn = path.read_bytes().split(b"\n")
    loaded = Loaded(Work(), Facts(), 0)
    changes = 0
    for line in (*lines, torn):
        text, _, check = line.rstrip(b"\r").rpartition(b"\t")
        try:
            if int(check, 16) != zlib.crc32(text):
                raise ValueError("wrong checksum")
            entry = json.loads(text)
            newer = entry.get("version", FORMAT_VERSION) > FORMAT_VERSION
            if "facts" in entry:
                loaded.facts = Facts(**entry["facts"])
            if "change" in entry:
                change = Change.from_json(entry["change"])
                loaded.work = loaded.work.applied(change)
                loaded.facts.edited += [change.span_s] * bool(changes)
                changes += 1
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, PsiviewerError):
            # A last line without its end is an edit that a kill interrupted before the window showed it.
            loaded.damaged_lines += line is not torn
            continue
        if newer:
            raise PsiviewerError(
                f"{path.name} was written by a newer psiviewer: update the program to open it."
            )
    if not changes:  # the whole work is always written first
        loaded.damaged_lines = max(1, loaded.damaged_lines)
    return loaded
