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
from psiviewer.analysis._settings import Settings
from psiviewer.cohort._members import Member, request_for
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._cache import Cache
from psiviewer.keeping._saved import known_grouping
from psiviewer.opening._remembering import animal_choices, animal_preferences, recording_choices
from psiviewer.opening._request import NothingSaved
from psiviewer.recording._open import open_recording
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._journal import digest
from psiviewer.scoring._work import Work

RECORD = "finished.json"  # written last: what the report was made from, and its state means


def _is_finished(folder: Path, stamp: str) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / RECORD).read_bytes())
        return record["stamp"] == stamp and all(
            digest(folder / name) == known for name, known in record["files"].items()
        )
    return False


def _scene(member: Member, cache_folder: Path, notices: list[str]) -> Scene:
    recording = open_recording(member.request.paths, member.request.opening)
    grouping = known_grouping(recording)
    request = request_for(member, grouping)
    animal = request.choose_animal(recording, notices.append)
    if grouping.several and (named := grouping.find(member.label)) and named.name != animal.name:
        notices.append(
            f"The row's animal is '{member.label}', but its EEG belongs to {animal.name}, which is used."
        )
    analysis = Analysis(recording, animal, request.settings or Settings(), Cache(cache_folder))
    try:
        work = request.work(recording, animal, notices.append)
    except NothingSaved as error:  # a cohort is often reported on before all of it is scored
        work = request.blank_work(analysis.animal)
        notices.append(str(error))
    return Scene(analysis, work, request.clock(recording))


def _remember(scene: Scene) -> None:
    """The window then opens with the same choices, and so finds these results in the cache."""
    analysis, recording = scene.analysis, scene.analysis.recording
    for preferences, choices in (
        (recording_preferences(recording.fingerprint), recording_choices(recording, scene.clock)),
        (animal_preferences(recording, analysis.animal), animal_choices(analysis)),
    ):
        if "eeg" in choices and "eeg" not in preferences:
            choices["eeg_guessed"] = True  # a report says nothing of which EEG was scored
        preferences.update(**{key: value for key, value in choices.items() if key not in preferences})


def _report(member: Member, folder: Path, cache_folder: Path, jobs: int) -> str:
    request, notices = member.request, list[str]()
    scene = _scene(member, cache_folder, notices)
    analysis, recording = scene.analysis, scene.analysis.recording
    keys, scores = [product.key for product in analysis.products], Work().becoming(scene.work).to_json()
    facts = (VERSION, keys, scene.animal_title, scores, member.notices, scene.clock)
    stamp = hashlib.sha256(ascii(facts).encode()).hexdigest()
    if _is_finished(folder, stamp):
        return " ".join(["already done.", *notices])

    from psiviewer.paper._report import write_report

    for leftover in folder.glob(".*.partial"):
        shutil.rmtree(leftover, ignore_errors=True)
    (folder / RECORD).unlink(missing_ok=True)
    with protecting([request.scores] if request.scores else []):
        curves = write_report(scene, folder, [*member.notices, *notices], unwatched, jobs)
        for name in ("phases.csv", "days.csv") if scene.clock.start_zt_s is None else ():
            check_target(folder / name)
            (folder / name).unlink(missing_ok=True)  # an earlier run's
    _remember(scene)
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
