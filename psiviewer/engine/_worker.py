"""The background worker: what to compute next, given where the user is looking."""

import logging
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from psiviewer._errors import Cancelled, PsiviewerError, reason
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._products import AT_CURSOR, Check

_log = logging.getLogger("psiviewer")
_NEVER = 9
_REST_S = 0.7
RETRY_S = 2.0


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
        self._used_at = 0.0  # when the user last moved

    def start(self, threads: int, spare: int = 0) -> None:
        """The `spare` threads work only while the user rests."""
        self._analysis.eeg_results.on_miss = self._notify
        self._used_at = time.monotonic()
        runs: list[Callable[[], None]] = [
            self._load,
            *[partial(self._run, 0)] * threads,
            *[partial(self._run, _REST_S)] * spare,
        ]
        self._threads = [threading.Thread(target=run, name="psiviewer-worker", daemon=True) for run in runs]
        for thread in self._threads:
            thread.start()

    def _notify(self) -> None:
        with self._wake:
            self._wake.notify_all()

    def focus(self, first: int, stop: int, cursor: int) -> None:
        """Put the cursor's epoch first and epochs [first, stop) next."""
        self._used_at = time.monotonic()
        self._visible, self._cursor = (
            self._analysis.chunks_of(first, stop),
            cursor // self._analysis.chunk_epochs,
        )

    @property
    def paused(self) -> bool:
        return self._paused

    def pause(self, paused: bool, again: bool = False) -> None:
        """Resuming also tries again whatever could not be read."""
        self._paused = paused
        if again or not paused:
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
        rank[self._taken | self.failed] = _NEVER
        if rank.min() == _NEVER:
            return None
        candidates = np.flatnonzero(rank == rank.min())
        return int(candidates[np.abs(candidates - self._cursor - 0.25).argmin()])

    def _attempt(self, chunk: int, work: Callable[[int, Check], object]) -> bool:
        try:
            work(chunk, self._check)
        except Cancelled:
            return False
        except Exception as error:
            self.failed[chunk] = True
            if not isinstance(error, PsiviewerError):
                _log.exception("Analysis failed")
            self._on_problem(
                str(error) if isinstance(error, PsiviewerError) else f"The analysis failed: {reason(error)}."
            )
            return False
        return True

    def step(self, wait: bool = False) -> int | None:
        """Complete the most wanted chunk and return its number, or None if there is none."""
        with self._wake:
            while (chunk := None if self._stopping else self._next()) is None:
                if self._stopping or not wait:
                    return None
                self._wake.wait()
            self._taken[chunk] = True
        self._attempt(chunk, self._complete)
        self._taken[chunk] = False
        if self._stopping:
            return None
        self._on_result()
        return chunk

    def _complete(self, chunk: int, check: Check) -> None:
        self._analysis.complete(chunk, check)
        if chunk == self._cursor:  # the inspector is about to ask for these
            self._analysis.eeg_results.restore(chunk, check, AT_CURSOR)

    def _run(self, rest_s: float) -> None:
        while not self._stopping:
            if time.monotonic() - self._used_at < rest_s:
                with self._wake:
                    self._wake.wait(0.1)
            else:
                self.step(wait=True)

    def _missed(self) -> list[int]:
        return [chunk for chunk in list(self._analysis.eeg_results.missed) if not self.failed[chunk]]

    @property
    def is_loading(self) -> bool:
        return bool(self._missed())

    def load(self) -> None:
        """Bring into memory what the window has asked for."""
        if missed := self._missed():
            for chunk in missed:
                self._attempt(chunk, self._analysis.eeg_results.restore)
            self._on_result()

    def _retry(self) -> None:
        """A drive may have come back. One chunk tells."""
        chunk = random.choice(np.flatnonzero(self.failed).tolist() or [0])
        with suppress(Exception):  # its cause has been told
            self._analysis.complete(chunk, self._check)
            self._analysis.eeg_results.restore(chunk, self._check)
            self.pause(self._paused, again=True)
            self._on_result()

    def _load(self) -> None:
        """On a thread of its own, so that what is in view never waits for a chunk's computing."""
        unasked, retry_at = list(range(len(self._cached))), 0.0
        while not self._stopping:
            self.load()
            if not self.failed.any():
                retry_at = time.monotonic() + RETRY_S
            elif time.monotonic() > retry_at:
                self._retry()
                retry_at = time.monotonic() + RETRY_S
            if unasked and self._analysis.eeg_results.samples:  # only after the first picture
                with suppress(PsiviewerError):
                    chunk = unasked.pop()
                    self._cached[chunk] = self._analysis.eeg_results.done[
                        chunk
                    ] or self._analysis.eeg_results.is_cached(chunk)
                continue
            with self._wake:
                if not (self._stopping or self._missed()):
                    self._wake.wait(0.2 if unasked else RETRY_S / 2)
