"""The view that drafts scores, and lists what to review."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QProgressBar

from psiviewer._errors import PsiviewerError
from psiviewer._types import Progress
from psiviewer._words import count_text, listing
from psiviewer.drafting._classifier import Model
from psiviewer.drafting._draft import Draft, draft
from psiviewer.drafting._review import REASONS, review_queue
from psiviewer.gui._guard import guarded
from psiviewer.gui._jobs import Job
from psiviewer.gui._picking import pick_files, pick_target
from psiviewer.gui._widgets import button, check, row
from psiviewer.gui.commands import _go, _score
from psiviewer.gui.views._base import Surroundings, View
from psiviewer.scenes._charts import Sheet
from psiviewer.scenes._scene import Scene
from psiviewer.scenes._summaries import confusion_table
from psiviewer.scoring._scores import AUTO


def _draft(scene: Scene, eeg_only: bool, model_path: Path | None, progress: Progress) -> Draft:
    model, work = Model.load(model_path) if model_path else None, scene.work
    share = 0.9 * float(1 - scene.analysis.done.mean())
    scene.analysis.finish(lambda fraction: progress(share * fraction))
    return draft(
        scene.analysis,
        work.scores,
        work.scheme,
        work.grid,
        lambda part: progress(share + (1 - share) * part),
        eeg_only,
        model,
    )


def _sheet(scene: Scene, last: Draft | None, problem: str, _: Progress) -> Sheet:
    scores, grid = scene.work.scores, scene.work.grid
    own = scores.take((scores.source != AUTO) & (scores.state >= 0))
    counts = np.bincount(own.state, (own.end_s - own.onset_s) / grid.epoch_s, len(scores.names))
    examples = listing(f"{round(count):,} {name}" for name, count in zip(scores.names, counts, strict=True))
    reasons = review_queue(scene.analysis, scene.work)
    epochs = np.flatnonzero(reasons)
    queue = {
        "epoch": epochs,
        "state": np.array([*scores.names, "Unscored"], object)[
            scores.values_at("state", grid.onset(epochs + 0.5))
        ],
        "reason": np.array(REASONS, object)[reasons[epochs]],
        "onset_s": grid.onset(epochs),
        "duration_s": np.full(len(epochs), grid.epoch_s),
    }
    sheet = Sheet(
        summary=[f"Your own epochs: {examples}.", f"To review: {count_text(len(epochs), 'epoch')}."]
    )
    sheet.tables["To review"] = sheet.numbers["review"] = queue
    if last and last.estimate:
        sheet.summary.append(
            f"Estimated from your own epochs, a fifth hidden at a time: {last.estimate.summary()}."
        )
        sheet.tables["Estimate"] = sheet.numbers["estimate"] = confusion_table(
            last.estimate, "Yours", "Drafted"
        )
    elif last:
        sheet.summary.append(
            "There is no estimate of this draft's accuracy: that needs a fit to ten or more of your own epochs."
        )
    sheet.notices = [problem] if problem else last.notices if last else []
    return sheet


class DraftView(View):
    title = "Draft and review"
    explanation = (
        "Score a few epochs of each state, then draft the rest; for a rodent, none is needed. Your own scores are "
        "never changed. U goes to the next doubtful epoch, and Enter accepts one. Draft again after correcting."
    )
    has_figure = False
    first_size = (450, 600)

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self._last: Draft | None = None
        self._problem = ""
        self._drafting = Job(self._drafted, self._refused)
        self.eeg_only, self.progress = check("Do not use the EMG"), QProgressBar()
        self.go = button("Draft the rest", self._start)
        self.bar.addWidget(self.go)
        self.bar.addWidget(self.eeg_only)
        self.bar.addWidget(self.progress)
        self.bar.addStretch()
        saving = button("Save the model…", self._save_model, "To draft the same animal's next day")
        self.body.addLayout(row(button("Draft with a saved model…", self._use_model), saving, None))
        review = button("Next to review", partial(_go.review, self.session, 1))
        self.body.addLayout(
            row(review, button("Accept the whole draft", partial(_score.accept_all, self.session)), None)
        )
        self._ticking = QTimer(self)
        self._ticking.timeout.connect(lambda: self.progress.setValue(round(100 * self._drafting.fraction)))
        self._show_running(False)

    @property
    def busy(self) -> bool:
        return super().busy or self._drafting.busy

    def request(self) -> Callable[[Progress], Sheet]:
        return partial(_sheet, self.session.scene, self._last, self._problem)

    def _show_running(self, running: bool) -> None:
        self.progress.setVisible(running)
        self.progress.setValue(0)
        self.go.setText("Stop" if running else "Draft the rest")
        self._ticking.start(100) if running else self._ticking.stop()

    def _start(self, model_path: Path | None = None) -> None:
        if self._ticking.isActive() and model_path is None:
            self._drafting.cancel()
            self._show_running(False)
            return
        self.session.editor.claim()
        self._drafting.start(partial(_draft, self.session.scene, self.eeg_only.isChecked(), model_path))
        self.session.edit_jobs.add(self._drafting)
        self._show_running(True)

    def _drafted(self, result: Draft) -> None:
        self._last, self._problem = result, ""
        self._show_running(False)
        # The user may have scored more meanwhile, so the draft goes into the work as it is now.
        editor = self.session.editor
        guarded(self, lambda: editor.do("drafting", editor.work.filling(result.proposed)))
        self.session.said.emit(
            f"Drafted {count_text(result.drafted_epochs, 'epoch')}. Press U to review the doubtful ones."
        )
        self.refresh()

    def _refused(self, error: PsiviewerError) -> None:
        self._problem = str(error)
        self._show_running(False)
        self.refresh()

    def _use_model(self) -> None:
        self._start(pick_files(self, "Choose a saved model", "psiviewer models (*.json)")[0])

    def _save_model(self) -> None:
        if self._last is None:
            raise PsiviewerError("There is no model yet: draft the scores first.")
        path = pick_target(
            self, "Save the model", self.session.output_path("model.json"), {"psiviewer model": ".json"}
        )[0]
        self._last.model.save(path)
        self.state.say(f"Saved {path.name}.")

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._drafting.cancel()
        super().closeEvent(event)
