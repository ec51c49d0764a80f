"""One member's report, made wherever there is a core for it."""

import hashlib
import json
import logging
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError, reason
from psiviewer._files import check_target, protecting, replacing
from psiviewer._preferences import recording_preferences
from psiviewer._types import unwatched
from psiviewer._version import VERSION
from psiviewer.cohort._members import Member
from psiviewer.engine._cache import Cache
from psiviewer.opening._request import remembered
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._journal import digest

RECORD = "finished.json"  # written last: what the report was made from, and its state means


def _is_finished(folder: Path, stamp: str) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / RECORD).read_bytes())
        return record["stamp"] == stamp and all(
            digest(folder / name) == known for name, known in record["files"].items()
        )
    return False


def _report(member: Member, folder: Path, cache_folder: Path, jobs: int) -> str:
    request, notices = member.request, list[str]()
    analysis = request.analysis(cache=Cache(cache_folder))
    recording = analysis.recording
    scene = Scene(analysis, request.work(recording, notices.append), request.clock(recording))
    keys = [product.key for product in analysis.products]
    facts = (VERSION, keys, request.scores and digest(request.scores), request.reading, scene.clock)
    stamp = hashlib.sha256(ascii(facts).encode()).hexdigest()
    if _is_finished(folder, stamp):
        return "already done"

    from psiviewer.paper._report import write_report

    for leftover in folder.glob(".*.partial"):
        shutil.rmtree(leftover, ignore_errors=True)
    (folder / RECORD).unlink(missing_ok=True)
    with protecting([request.scores] if request.scores else []):
        curves = write_report(scene, folder, notices, unwatched, jobs)
        if scene.clock.start_zt_s is None:
            check_target(folder / "phases.csv")
            (folder / "phases.csv").unlink(missing_ok=True)  # an earlier run's
    # The window then opens with the same choices, and so finds these results in the cache.
    preferences = recording_preferences(recording.fingerprint)
    preferences.update(
        **{key: value for key, value in remembered(analysis, scene.clock).items() if key not in preferences}
    )
    record = {
        "stamp": stamp,
        "files": {
            file.name: digest(file) for file in sorted(folder.iterdir()) if file.suffix in (".csv", ".pdf")
        },
        "unit": scene.power_unit,
        "simulated": recording.simulated,
        "delay_ms": analysis.delay_ms.tolist(),
        "frequency_hz": analysis.rows["spectrum"].centres.tolist(),
        "states": {
            curve.label: {
                "epochs": curve.pattern.epochs,
                # Per millisecond, so that recordings at different rates can be averaged.
                "psi": np.asarray(curve.pattern.psi * analysis.eeg.rate_hz / 1000).tolist(),
                "spectrum": curve.pattern.spectrum.tolist(),
            }
            for curve in curves
        },
    }
    with replacing(folder / RECORD) as partial:
        partial.write_text(json.dumps(record), "ascii")
    emg = f"'{analysis.emg.name}'" if analysis.emg else "none"
    return " ".join(
        [f"done with EEG '{analysis.eeg.name}' and EMG {emg}.", *notices, *analysis.cache_notices()]
    )


def report_member(member: Member, out: Path, cache_folder: Path, jobs: int) -> tuple[bool, str]:
    """Whether it worked, and what there is to say. Never raises, so one recording cannot stop the rest."""
    try:
        return (
            (False, member.problem)
            if member.problem
            else (True, _report(member, out / member.name, cache_folder, jobs))
        )
    except PsiviewerError as error:
        return False, str(error)
    except Exception as error:
        logging.getLogger("psiviewer").exception("The report on %s failed", member.name)
        return False, f"The report failed: {reason(error)}."
