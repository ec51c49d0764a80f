"""From paths to a recording: recognising formats by content, and finding split recordings."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._files import RHD_MAGIC, protect, reading
from psiviewer._types import Progress, unwatched
from psiviewer.recording._arrays import open_mat, open_npy, open_text
from psiviewer.recording._edf import EdfSource
from psiviewer.recording._edf_header import looks_like_edf
from psiviewer.recording._limits import MAX_FILES
from psiviewer.recording._mne import open_with_mne
from psiviewer.recording._model import Calibration, Recording
from psiviewer.recording._rhd import TIME_IN_NAME, RhdSource
from psiviewer.recording._setup import find_setup
from psiviewer.recording._source import Source
from psiviewer.recording._text import TEXT_SUFFIXES
from psiviewer.recording._zones import clock_change_notices, join_in_zone

_RHS_MAGIC = b"\xac\x27\x91\xd6"
_SERIES_SUFFIXES = (".edf", ".bdf", ".rec", ".rhd")
_FOLDER_FORMATS = (".mff", ".ds", ".mefd")
ANNOTATED_SUFFIXES = (
    ".fif",
    ".gz",
    ".set",
    ".vhdr",
    ".vmrk",
    ".lay",
    ".cnt",
    ".gdf",
    ".nwb",
)  # may hold stages too
RECORDING_SUFFIXES = (
    *_SERIES_SUFFIXES, ".rhs", ".fif", ".vhdr", ".set", ".lay", ".cnt", ".gdf", ".nwb", ".smr", ".abf", ".ncs",
    ".continuous", ".oebin", ".tsq", ".npy", ".mat", ".csv", ".txt",
)  # fmt: skip
_STUB_BYTES = 65_536


@dataclass(frozen=True)
class OpenOptions:
    rate_hz: float | None = None  # for files that state none
    calibration: Calibration = field(default_factory=Calibration)
    time_zone: str | None = None  # None takes the one kept beside the recording, or else this computer's


def _header_of(path: Path) -> Path:
    """Any data file of an Intan folder stands for its header."""
    header = path.parent / "info.rhd"
    return header if path.suffix.lower() == ".dat" and path.is_file() and header.is_file() else path


def open_source(path: Path, options: OpenOptions | None = None, progress: Progress = unwatched) -> Source:
    options = options or OpenOptions()
    with reading(path):
        if path.is_dir():
            return open_with_mne(path)
        if not path.is_file():  # opening a pipe would wait for ever
            raise PsiviewerError(
                f"Cannot read {path}: it {'is not a file' if path.exists() else 'does not exist'}."
            )
        with path.open("rb") as file:
            head = file.read(128)
    suffix = path.suffix.lower()
    if not head:
        raise PsiviewerError(f"{path.name} is empty.")
    if head[:4] == RHD_MAGIC:
        return RhdSource(path)
    if head[:4] == _RHS_MAGIC:
        raise PsiviewerError(f"{path.name} is an Intan RHS file, and only RHD files can be read.")
    if looks_like_edf(head) and suffix not in TEXT_SUFFIXES:
        return EdfSource(path)
    if head.startswith(b"\x93NUMPY"):
        return open_npy(path, options.rate_hz)
    if suffix == ".mat":
        return open_mat(path, options.rate_hz, head)
    if suffix in TEXT_SUFFIXES:
        return open_text(path, options.rate_hz, progress)
    if suffix in (*_SERIES_SUFFIXES, ".npy"):
        raise PsiviewerError(f"{path.name} is damaged or misnamed: it does not begin as {suffix} files do.")
    return open_with_mne(path)


def _members(folder: Path) -> list[Path]:
    """The EDF and RHD recordings in a folder, including those that have a folder each."""
    with reading(folder):
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
        files = [entry for entry in entries if entry.suffix.lower() in _SERIES_SUFFIXES and entry.is_file()]
        return files or [entry / "info.rhd" for entry in entries if os.path.isfile(entry / "info.rhd")]  # noqa: PTH113


def _expand(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        with reading(path):
            if not path.is_dir() or path.suffix.lower() in _FOLDER_FORMATS:
                files.append(_header_of(path))
            elif members := _members(path):
                files += members
            else:
                raise PsiviewerError(f"The folder {path} holds no EDF, BDF or RHD file.")
    if not 0 < len(files) <= MAX_FILES:
        raise PsiviewerError(f"A recording needs 1 to {MAX_FILES:,} files, and {len(files):,} were given.")
    # One file may be named twice, by different routes to its folder.
    return list({(os.path.realpath(file.parent), file.name): file.absolute() for file in files}.values())


def _own_name(file: Path) -> str:
    return file.parent.name if file.name == "info.rhd" else file.name


def _is_stub(file: Path) -> bool:
    with reading(file):
        return (
            file.suffix.lower() in _SERIES_SUFFIXES and file.is_file() and file.stat().st_size < _STUB_BYTES
        )


def _series_name(sources: list[Source]) -> str:
    if len(sources) == 1:
        return sources[0].name
    shared = os.path.commonprefix([TIME_IN_NAME.split(source.name)[0] for source in sources])  # noqa: RUF071
    whole = all(TIME_IN_NAME.search(source.name) for source in sources)
    return (shared if whole else re.sub(r"\d+$", "", shared)).strip("-_. ") or sources[0].paths[0].parent.name


def open_recording(
    paths: Sequence[Path], options: OpenOptions | None = None, progress: Progress = unwatched
) -> Recording:
    """Open a file, a folder or the files of a split recording, reading only headers and a few timestamps."""
    options = options or OpenOptions()
    files = _expand(paths)
    sources, stubs = [], []
    for done, file in enumerate(files):
        progress(done / len(files))
        try:
            sources.append(open_source(file, options, progress))
        except PsiviewerError as error:
            # A recorder that dies just after starting a file leaves a stub, which must not lock the rest away.
            if not _is_stub(file):
                raise
            stubs.append((file, error))
    if stubs and not any(source.signals for source in sources):
        raise stubs[0][1]
    if not any(source.signals for source in sources):
        raise PsiviewerError(
            f"{sources[0].name} holds annotations but no signals: open a recording, then import it as scores."
        )
    sources = [source for source in sources if source.signals]
    keys = cache(lambda: {source.key for source in sources})
    setup = find_setup([source.paths[0] for source in sources], keys)
    zone = options.time_zone or setup.time_zone
    recording = Recording(_series_name(sources), join_in_zone(sources, zone), options.calibration)
    recording.setup, recording.time_zone = setup, zone
    recording.notices += (*setup.notices, *clock_change_notices(recording.start, recording.duration_s, zone))
    recording.notices += [f"{error} {_own_name(file)} is left out." for file, error in stubs]
    protect(recording.paths)
    return recording


def find_series(path: Path, progress: Progress = unwatched) -> list[Path]:
    """All files of the split recording that `path` is part of, or nothing if it stands alone."""
    try:
        with reading(path):
            path = _header_of(path.absolute())
            if path.suffix.lower() not in _SERIES_SUFFIXES or not path.is_file():
                return []
        members = _members(path.parent.parent if path.name == "info.rhd" else path.parent)
    except PsiviewerError:
        return []
    name = _own_name(path)
    stamped = TIME_IN_NAME.search(name)

    def family(other: str, fixed: int) -> tuple[list[str], list[str]]:
        if stamped:
            return TIME_IN_NAME.split(other)[::2], []
        return re.split(r"\d+", other.lower()), re.findall(r"\d+", other)[:fixed]

    tried: list[Path] = []
    # Leading numbers may tell subjects apart (mouse1_01, mouse2_01), so hold more of them until a series fits.
    for fixed in range(len(re.findall(r"\d+", name))):
        siblings = [file for file in members if family(_own_name(file), fixed) == family(name, fixed)]
        if len(siblings) < 2 or path not in siblings or siblings == tried:
            continue
        tried = siblings
        try:
            series = open_recording(siblings, progress=progress)
        except PsiviewerError as error:
            if stamped and isinstance(error, MissingOption):  # only its time zone is wanting
                return siblings
            continue
        # Numbered files with long pauses between them are more likely different subjects or nights.
        close = stamped or sum(gap.duration_s for gap in series.gaps) < series.duration_s / 2
        if close and path in series.paths and len(set(siblings) & set(series.paths)) > 1:
            return siblings
    return []
