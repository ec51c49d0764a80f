"""Intan RHD recordings, read lazily."""

import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._files import reading
from psiviewer._types import Array
from psiviewer._words import duration_text
from psiviewer.recording._rhd_header import read_header
from psiviewer.recording._rhd_layouts import separate_files, single_file
from psiviewer.recording._source import SIMULATED_MARK, Source, Stretch, continuous_runs

COUNTER_WRAP = 2**32
TIME_IN_NAME = re.compile(r"(?<!\d)(\d{6}_\d{6})(?!\d)")


def _time_in(name: str) -> datetime | None:
    with suppress(ValueError, IndexError):
        return datetime.strptime(TIME_IN_NAME.findall(name)[-1], "%y%m%d_%H%M%S")
    return None


class RhdSource(Source):
    def __init__(self, path: Path) -> None:
        header = read_header(path)
        with reading(path):
            size = path.stat().st_size
            header_only = size == header.size
            self._layout = layout = (
                separate_files(path, header) if header_only else single_file(path, header, size)
            )
        files = [path, layout.timestamps.path, *(stored.field.path for stored in layout.channels)]
        super().__init__(path.resolve().parent.name if header_only else path.name, list(dict.fromkeys(files)))
        self.signals = [stored.signal for stored in layout.channels]
        self.notices = layout.notices
        self.start = _time_in(self.name)
        self.simulated = SIMULATED_MARK in header.notes
        self._follow_timestamps(header.rate_hz)

    def _follow_timestamps(self, rate_hz: float) -> None:
        field, samples = self._layout.timestamps, self._layout.samples
        with reading(field.path), field.path.open("rb", buffering=0) as file:

            @cache
            def stamp(sample: int) -> int:
                return int(field.read_from(file, sample, sample + 1)[0])

            def lost(a: int, b: int) -> int:
                return (stamp(b) - stamp(a) - (b - a)) % COUNTER_WRAP

            def counts(sample: int) -> bool:
                """True beside a jump as well, where one neighbour still follows on."""
                return not lost(sample - 1, sample) or (sample + 1 < samples and not lost(sample, sample + 1))

            # A header that describes its blocks wrongly still finds the first block's timestamps.
            block = field.count
            if (samples > 1 and lost(0, 1)) or (
                samples > block > 1 and lost(block, block + 1) + lost(block + 1, 2 * block - 1)
            ):
                raise PsiviewerError(f"{self.name} is damaged: its timestamps do not count samples.")
            # A crash can leave a tail of zeros or junk, in which neighbouring timestamps do not count up.
            good, bad = 0, samples
            while bad - good > 1:
                probe = bad - 1 if bad == samples else (good + bad) // 2
                good, bad = (probe, bad) if counts(probe) else (good, probe)
            if bad < samples:
                # Samples follow their timestamps, so the damage may begin inside the last block that has any.
                bad = max(block, good // block * block) if block > 1 else bad
                self.notices.append(
                    f"The timestamps of {self.name} are damaged after {duration_text(bad / rate_hz)}; "
                    "the rest is left out."
                )
            skipped = 0
            for first, stop in continuous_runs(bad, lambda a, b: not lost(a, b), self.name):
                jump = lost(first - 1, first) if first else 0
                if first and stop - first < 2:
                    raise PsiviewerError(f"{self.name} is damaged: its timestamps do not count samples.")
                if jump >= COUNTER_WRAP // 2:
                    self.notices.append(
                        f"The timestamps of {self.name} go back after {duration_text(first / rate_hz)}; "
                        "any pause there is unknown and is not shown."
                    )
                else:
                    skipped += jump
                self.stretches.append(
                    Stretch(first / rate_hz, (first + skipped) / rate_hz, (stop - first) / rate_hz)
                )
            self.counter = (stamp(0), stamp(bad - 1))

    def read(self, signal: int, start: int, stop: int) -> Array:
        stored = self._layout.channels[signal]
        if stored.length is not None and stop > stored.length:
            held = self.read(signal, min(start, stored.length), stored.length)
            return np.concatenate([held, np.full(stop - start - len(held), np.nan)])
        samples = stored.field.read(start, stop)
        if stored.bit is not None:
            return (samples >> stored.bit) & 1
        if stored.zero:  # always 32768: flipping the top bit subtracts it exactly
            samples ^= np.uint16(stored.zero)
            return samples.view("<i2")
        return samples
