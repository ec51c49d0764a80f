"""Score files that are not tables: EDF+ annotations, Profusion and NSRR XML, and AccuSleep MAT."""

import io
import math
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError, reason
from psiviewer._tables import MAX_ROWS, encoding_of, number
from psiviewer._types import unwatched
from psiviewer._words import listing
from psiviewer.recording._edf import EdfSource
from psiviewer.scoring.formats._entries import Entries, ReadOptions, code_of, meaning
from psiviewer.scoring.formats._tabular import ACCUSLEEP_CODES

_PROFUSION_CODES = {
    "0": "Wake",
    "1": "N1",
    "2": "N2",
    "3": "N3",
    "4": "N3",
    "5": "REM",
    "6": "Artifact",
    "9": "Unscored",
}
STAGE_PREFIX = "Sleep stage "


def read_edf(path: Path, options: ReadOptions) -> Entries:
    source = EdfSource(path)
    chosen = {code_of(code) for code in options.codes}
    annotations = source.annotations(unwatched)

    def is_staged(text: str) -> bool:
        return text.casefold().startswith(STAGE_PREFIX.casefold())

    def is_score(text: str) -> bool:
        return is_staged(text) or code_of(text) in chosen or meaning(text, options.names) is not None

    stages = [a for a in annotations if is_score(a.text)] or [
        a for a in annotations if number(a.text) is not None
    ]
    if not stages:
        raise PsiviewerError(f"{path.name} has no sleep stages among its annotations.")
    labels = [
        a.text[len(STAGE_PREFIX) :] if is_staged(a.text) and not meaning(a.text) else a.text for a in stages
    ]
    durations = np.array([a.duration_s for a in stages])
    entries = Entries(
        "EDF+ annotations", labels, list(range(1, len(stages) + 1)), np.array([a.onset_s for a in stages])
    )
    entries.duration_s = durations if durations.any() else None
    entries.free_names = all(is_staged(a.text) or meaning(a.text) for a in stages)
    entries.starts = (source.start,) if source.start else ()
    # An event lies over a stage. One that begins where a stage ends, and none begins, may be a stage itself.
    holes = {round(a.onset_s + a.duration_s, 3) for a in stages} - {round(a.onset_s, 3) for a in stages}
    if others := {a.text for a in annotations if a.duration_s and round(a.onset_s, 3) in holes}:
        entries.notices = (
            f"{path.name} also has {listing(sorted(others))}, left unscored: give --codes to read any as a state.",
        )
    return entries


def looks_like_xml(data: bytes) -> bool:
    return data[:400].decode(encoding_of(data[:400]), errors="ignore").lstrip().startswith("<")


def read_xml(path: Path, data: bytes) -> Entries:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        # Editors re-encode a file without correcting its declaration, so the bytes decide.
        root = ElementTree.fromstring(data.decode(encoding_of(data), errors="replace").lstrip())
    except DefusedXmlException as error:
        raise PsiviewerError(f"{path.name} defines XML entities, which are refused.") from error
    except (ElementTree.ParseError, ValueError) as error:
        raise PsiviewerError(f"{path.name} is not valid XML: {reason(error)}.") from error
    epoch_s = number(root.findtext(".//{*}EpochLength", "").strip())
    epoch_s = epoch_s if epoch_s and epoch_s >= 0.1 else None
    if labels := [(stage.text or "").strip() for stage in root.findall(".//{*}SleepStage")]:
        return Entries(
            "Profusion XML", labels, list(range(1, len(labels) + 1)), epoch_s=epoch_s, legend=_PROFUSION_CODES
        )
    times = []
    for event in root.findall(".//{*}ScoredEvent"):
        concept = event.findtext("{*}EventConcept", "").strip()
        if "stage" in event.findtext("{*}EventType", "").casefold() or (
            concept.startswith("SDO:") and "Sleep" in concept
        ):
            words, _, code = concept.removeprefix("SDO:").partition("|")
            labels.append(code if code in _PROFUSION_CODES else words)
            times.append([number(event.findtext("{*}" + tag, "").strip()) for tag in ("Start", "Duration")])
            if None in times[-1]:
                raise PsiviewerError(f"{path.name}: stage event {len(times)} has no start or duration.")
    if not labels:
        raise PsiviewerError(f"{path.name} is XML, but holds no Profusion or NSRR sleep stages.")
    onset_s, duration_s = np.array(times).T
    lines = list(range(1, len(labels) + 1))
    return Entries("NSRR XML", labels, lines, onset_s, duration_s, epoch_s=epoch_s, legend=_PROFUSION_CODES)


def read_mat(path: Path, data: bytes) -> Entries:
    try:
        values = _mat_labels(data)
    except Exception as error:  # scipy and h5py raise many kinds
        raise PsiviewerError(f"{path.name} is not a readable MAT file: {reason(error)}.") from error
    if values is None or values.dtype.kind not in "iuf" or np.squeeze(values).ndim > 1:
        raise PsiviewerError(
            f"{path.name} has no 'labels' vector of at most {MAX_ROWS:,} numbers, as AccuSleep writes."
        )
    labels = [f"{value:g}" for value in values.ravel().tolist()]
    return Entries(
        "AccuSleep", labels, list(range(1, len(labels) + 1)), legend={**ACCUSLEEP_CODES, "4": "Unscored"}
    )


def _mat_labels(data: bytes) -> np.ndarray | None:
    if data.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            return (
                np.asarray(file["labels"]) if "labels" in file and file["labels"].size <= MAX_ROWS else None
            )
    from scipy.io import loadmat, whosmat

    if not any(
        name == "labels" and math.prod(shape) <= MAX_ROWS for name, shape, _ in whosmat(io.BytesIO(data))
    ):
        return None
    return np.asarray(loadmat(io.BytesIO(data), variable_names=["labels"])["labels"])
