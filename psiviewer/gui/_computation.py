"""The bridge from the background worker to the window."""

import threading
from functools import partial

import numpy as np
from PyQt6.QtCore import QObject, QTimer

from psiviewer.engine._analysis import Analysis, cores
from psiviewer.engine._worker import Worker
from psiviewer.gui._jobs import poster
from psiviewer.gui._signal import Signal
from psiviewer.gui._view_state import ViewState

_REDRAW_MS = 120
_MOST_THREADS = 4  # more would mostly wait for the interpreter, and slow the window


class Computation(QObject):
    results = Signal()
    problem = Signal(str)

    def __init__(self, analysis: Analysis, view: ViewState) -> None:
        super().__init__()
        self._view, self._post = view, poster()
        self._retired: list[Worker] = []
        self._closed = self._owed = False
        self.first_shown = threading.Event()
        self.revision = 0  # counts announcements of results
        self.visible_revision = 0  # counts those that change what is in view
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.timeout.connect(self._rested)
        self._begin(analysis, paused=False)
        view.moved.connect(self._focus)
        view.ranged.connect(self._focus)

    def _begin(self, analysis: Analysis, paused: bool) -> None:
        self.analysis = analysis
        self._seen, self._restored = np.zeros_like(analysis.done), 0
        self._worker = Worker(
            analysis, partial(self._post, self._arrived), lambda text: self._post(partial(self._failed, text))
        )
        self._worker.pause(paused)
        self._focus()
        self._worker.start(max(1, min(_MOST_THREADS, cores() - 1)))

    def replace(self, analysis: Analysis) -> None:
        """Drop what is under way, without waiting for it."""
        self._worker.stop(wait=False)
        self._retired = [worker for worker in (*self._retired, self._worker) if worker.running]
        self._begin(analysis, self.paused)
        self.visible_revision += 1
        self._announce()

    def close(self) -> None:
        self._closed = True
        self._rest.stop()
        for worker in (*self._retired, self._worker):
            worker.stop()

    @property
    def fraction(self) -> float:
        return float(self._seen.mean())

    @property
    def paused(self) -> bool:
        return self._worker.paused

    @property
    def stuck(self) -> bool:
        """All that is left could not be read."""
        return bool(self._worker.failed.any() and (self._worker.failed | self._seen).all())

    def toggle_pause(self) -> None:
        """Or, when stuck, try again."""
        self._worker.pause(not (self.paused or self.stuck))
        self._announce()

    def _focus(self) -> None:
        analysis = self.analysis
        self._worker.focus(
            *analysis.epochs_between(*self._view.span_s), analysis.epoch_at(self._view.cursor_s)
        )

    def _failed(self, text: str) -> None:
        if not self._closed:
            self.problem.emit(text)

    def _arrived(self) -> None:
        self._owed = True
        if not self._rest.isActive() or self.analysis.done.all():
            self._rested()

    def _rested(self) -> None:
        if self._owed and not self._closed:
            self._owed = False
            self._rest.start(_REDRAW_MS)
            self._announce()

    def _announce(self) -> None:
        analysis, results = self.analysis, self.analysis.eeg_results
        done, visible = analysis.done, analysis.chunks_of(*analysis.epochs_between(*self._view.span_s))
        fresh = done & ~self._seen
        rescaled = fresh[results.sampled].any() or done.all()
        if fresh[visible.start : visible.stop].any() or rescaled or results.restored != self._restored:
            self.visible_revision += 1
        self._seen, self._restored = done, results.restored
        self.revision += 1
        self.results.emit()
        if not self.first_shown.is_set():
            QTimer.singleShot(60, self.first_shown.set)  # once it has been painted
