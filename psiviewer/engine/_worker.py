"""The background worker: what to compute next, given where the user is looking."""

import logging
import threading
from collections.abc import Callable

import numpy as np

from psiviewer._errors import Cancelled, PsiviewerError, reason
from psiviewer.engine._analysis import Analysis

_log = logging.getLogger("psiviewer")
_NEVER = 9


class Worker:
    """Completes one analysis. New settings get a new worker, so stale results cannot reach the window.

    The callbacks run on the worker's threads. Tests may call `step` instead of `start`.
    """

    def __init__(
        self, analysis: Analysis, on_result: Callable[[], None], on_problem: Callable[[str], None]
    ) -> None:
        self._analysis, self._on_result, self._on_problem = analysis, on_result, on_problem
        chunks = len(analysis.done)
        self.failed = np.zeros(chunks, bool)
        self._taken = np.zeros(chunks, bool)
        self._cached = np.zeros(chunks, bool)
        self._visible, self._cursor = range(1), 0
        self._paused = self._stopping = False
        self._wake = threading.Condition()
        self._threads: list[threading.Thread] = []

    def start(self, threads: int) -> None:
        self._cached[self._analysis.eeg_results.cached_chunks()] = True
        self._analysis.eeg_results.on_miss = self._notify
        self._threads = [
            threading.Thread(target=self._run, name="psiviewer-worker", daemon=True) for _ in range(threads)
        ]
        for thread in self._threads:
            thread.start()

    def _notify(self) -> None:
        with self._wake:
            self._wake.notify_all()

    def focus(self, first: int, stop: int, cursor: int) -> None:
        """Put the cursor's epoch first and epochs [first, stop) next."""
        self._visible, self._cursor = (
            self._analysis.chunks_of(first, stop),
            cursor // self._analysis.chunk_epochs,
        )

    @property
    def paused(self) -> bool:
        return self._paused

    def pause(self, paused: bool) -> None:
        """Resuming also tries again whatever could not be read."""
        self._paused = paused
        if not paused:
            self.failed[:] = False
        self._notify()

    def stop(self, wait: bool = True) -> None:
        """Returns within one batch of epochs."""
        self._stopping = True
        self._notify()
        for thread in self._threads if wait else ():
            thread.join()

    @property
    def running(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def _check(self) -> None:
        if self._stopping:
            raise Cancelled

    def _next(self) -> int | None:
        results = self._analysis.eeg_results
        # What is in view goes first. Within that and the rest: the chunks that set the colour limits,
        # then those that only need loading.
        rank = np.where(self._cached, 6, 7)
        rank[results.sampled] = 5
        rank[self._visible.start : self._visible.stop] -= 4
        rank[self._cursor] = 0
        rank[self._analysis.done | self._paused] = _NEVER
        rank[list(results.missed)] = 0
        rank[self._taken | self.failed] = _NEVER
        if rank.min() == _NEVER:
            return None
        candidates = np.flatnonzero(rank == rank.min())
        return int(candidates[np.abs(candidates - self._cursor - 0.25).argmin()])

    def step(self, wait: bool = False) -> int | None:
        """Complete the most wanted chunk and return its number, or None if there is none."""
        with self._wake:
            while (chunk := None if self._stopping else self._next()) is None:
                if self._stopping or not wait:
                    return None
                self._wake.wait()
            self._taken[chunk] = True
        try:
            if chunk in self._analysis.eeg_results.missed:
                self._analysis.eeg_results.restore(chunk, self._check)
            self._analysis.complete(chunk, self._check)
        except Cancelled:
            return None
        except Exception as error:
            self.failed[chunk] = True
            if not isinstance(error, PsiviewerError):
                _log.exception("Analysis failed")
            self._on_problem(
                str(error) if isinstance(error, PsiviewerError) else f"The analysis failed: {reason(error)}."
            )
        finally:
            self._taken[chunk] = False
        self._on_result()
        return chunk

    def _run(self) -> None:
        while self.step(wait=True) is not None:
            pass
