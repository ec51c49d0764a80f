"""Every other format, through mne."""

import threading
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

from psiviewer._errors import PsiviewerError, reason
from psiviewer._types import Array, Progress
from psiviewer.recording._source import Annotation, Signal, Source, Stretch

_VOLT = 107  # FIFF_UNIT_V


class MneSource(Source):
    def __init__(self, raw: Any, path: Path | None = None) -> None:
        # A caller's Raw may have been changed in memory, so only a file opened here is identified by its paths.
        files = [path, *(Path(file) for file in raw.filenames if file)] if path else []
        super().__init__(path.name if path else "the mne recording", list(dict.fromkeys(files)))
        self._raw, self._lock = raw, threading.Lock()
        rate_hz = float(raw.info["sfreq"])
        for channel, type in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
            unit = "V" if channel["unit"] == _VOLT and type != "stim" else ""
            # Many readers call every channel EEG, so that type says nothing.
            kind = "emg" if type == "emg" else "" if type in ("eeg", "ecog", "seeg", "dbs") else "other"
            self.signals.append(Signal(channel["ch_name"], rate_hz, unit, kind=kind))
        self.stretches = [Stretch(0.0, 0.0, int(raw.n_times) / rate_hz)]
        if (measured := raw.info["meas_date"]) is not None:
            self.start = measured.replace(tzinfo=None) + timedelta(seconds=raw.first_time)

    def read(self, signal: int, start: int, stop: int) -> Array:
        try:
            with self._lock:
                return self._raw.get_data([signal], start, stop, verbose="error")[0]
        except Exception as error:  # mne's readers raise many kinds
            raise PsiviewerError(f"Cannot read {self.name}: {reason(error)}.") from error

    def annotations(self, progress: Progress) -> list[Annotation]:
        return [
            Annotation(
                float(item["onset"] - self._raw.first_time), float(item["duration"]), str(item["description"])
            )
            for item in self._raw.annotations
        ]


def open_with_mne(path: Path) -> MneSource:
    import mne

    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            raw = mne.io.read_raw(path, preload=False, verbose="error")
    except Exception as error:  # mne's readers raise many kinds
        if "Unsupported file type" in str(error):
            raise PsiviewerError(
                f"{path.name} is not a recording in a known format: EDF, BDF, RHD, npy, MAT, CSV or one that mne reads."
            ) from error
        lacking = getattr(error, "filename", None)
        cause = f"it needs {Path(lacking).name}, which cannot be read" if lacking else reason(error)
        raise PsiviewerError(f"{path.name} cannot be read as a recording: {cause}.") from error
    if not raw.n_times:
        raise PsiviewerError(f"{path.name} holds no samples.")
    return MneSource(raw, path)
