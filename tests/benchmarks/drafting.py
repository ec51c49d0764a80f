"""Print how accurate drafts are, as Markdown: python -m tests.benchmarks.drafting"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import unwatched
from psiviewer._words import rate_text
from psiviewer.analysis._settings import Settings
from psiviewer.drafting._draft import draft
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._cache import Cache
from psiviewer.recording._open import open_recording
from psiviewer.scoring._agreement import compare
from psiviewer.scoring._schemes import RODENT
from psiviewer.scoring._scores import AUTO, EpochGrid, Scores
from psiviewer.scoring.formats._read import read_scores
from psiviewer.simulation._mouse import Mouse
from psiviewer.simulation._writers import simulate
from tests.making import animal_of

REAL = Path(__file__).parents[3] / "shared" / "data" / "recordings" / "mouse-200hz.edf"
GRID = EpochGrid(4)
MICE = (
    Mouse(24, 200, seed=101, gain=0.2, drift=0.5, variability=0.4, artifacts_per_hour=20),
    Mouse(24, 500, seed=102, gain=3, drift=0.3, variability=0.3, artifacts_per_hour=10),
    Mouse(24, 2000, seed=103),
    Mouse(4, 5000, seed=104, gain=0.5, drift=0.3, artifacts_per_hour=10),
)
COLUMNS = (
    "Labels",
    "Agreement",
    "Kappa",
    "REM F1",
    "Agreement, no EMG",
    "Kappa, no EMG",
    "REM F1, no EMG",
    "Seconds",
)


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def header(first: str) -> None:
    row(first, *COLUMNS)
    row(*["---"] * (1 + len(COLUMNS)))


def measure(title: str, path: Path, scratch: Path, simulated: bool) -> None:
    """Accuracy is over the drafted epochs alone. Seconds are the slower draft's, with the analysis cached."""
    recording = open_recording([path])
    analysis = Analysis(recording, animal_of(recording, 1), Settings(), Cache(scratch, 1e10))
    analysis.finish()
    truth = read_scores(path.with_name(f"{path.stem}-scores.csv")).scores
    count = GRID.count(truth.stop_s)
    epochs = truth.cut(GRID.onset(np.arange(count + 1)))
    if simulated:
        given = {"1%": np.sort(np.random.default_rng(0).choice(count, count // 100, replace=False))}
    else:
        given = {"every fifth": np.arange(0, count, 5)}
    for name, labels in (
        {name: epochs.take(rows) for name, rows in given.items()} | {"none": Scores.build()}
    ).items():
        cells, seconds = [], 0.0
        for eeg_only in (False, True):
            began = time.perf_counter()
            try:
                scores = draft(analysis, labels, RODENT, GRID, unwatched, eeg_only).scores
            except PsiviewerError:
                cells += ["declined", "–", "–"]
                continue
            seconds = max(seconds, time.perf_counter() - began)
            result = compare(truth, scores.take(scores.source == AUTO))
            cells += [f"{result.agreement:.1%}", f"{result.kappa or 0:.3f}", f"{result.f1.get('REM', 0):.2f}"]
        row(title, name, *cells, f"{seconds:.1f}")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if REAL.is_file():
        header("Real mouse")
        with tempfile.TemporaryDirectory() as scratch:
            measure("22.5 min, 200 Hz", REAL, Path(scratch), simulated=False)
        print()
    header("Simulated mouse")
    for mouse in MICE:
        title = (
            f"{mouse.hours:g} h, {rate_text(mouse.rate_hz)}, gain {mouse.gain:g}, drift {mouse.drift:.0%}, "
            f"variability {mouse.variability:g}, {mouse.artifacts_per_hour:g} artifacts/h"
        )
        with tempfile.TemporaryDirectory() as scratch:
            simulate(mouse, path := Path(scratch) / "mouse.edf")
            measure(title, path, Path(scratch), simulated=True)


if __name__ == "__main__":
    main()
