"""One of the recording's own channels as a track."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array, Progress
from psiviewer.analysis._settings import Settings
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._products import Product
from psiviewer.recording._channels import Channel
from psiviewer.recording._model import Recording
from psiviewer.tracks._track import ExtraTrack

KINDS = {"mean": "Its mean", "rms": "Its amplitude (RMS)", "spectrogram": "Its spectrogram", "psi": "Its Ψ"}
_BATCH_SAMPLES = 2_000_000


@dataclass(frozen=True)
class ChannelTrack:
    channel: str
    kind: str = "mean"

    @classmethod
    def from_text(cls, recording: Recording, text: str) -> "ChannelTrack":
        """'Temperature', or 'EEG2:spectrogram'."""
        name, _, kind = text.rpartition(":")
        name, kind = (name, kind.lower()) if name and kind.lower() in KINDS else (text, "mean")
        return cls(recording.channel(name).name, kind)

    @property
    def text(self) -> str:
        return f"{self.channel}:{self.kind}"

    @property
    def is_heat_map(self) -> bool:
        return self.kind in ("spectrogram", "psi")


def analysis_of(analysis: Analysis, channel: str) -> Analysis:
    """With the same settings, of another channel."""
    return Analysis(
        analysis.recording, replace(analysis.animal, eeg=channel, emg=None), analysis.settings, analysis.cache
    )


class _LevelAnalyser:
    """Each epoch's mean and standard deviation. An epoch shorter than a sample takes the sample in force."""

    measure_count = 2

    def __init__(self, channel: Channel, settings: Settings) -> None:
        self.channel, self._samples = channel, settings.epoch_s * channel.rate_hz

    def reach(self, first: int, stop: int) -> tuple[int, int]:
        return int(first * self._samples) - 1, int(stop * self._samples) + 2

    def analyse(self, first: int, stop: int, check: Callable[[], None]) -> dict[str, Array]:
        parts, batch = [], max(1, int(_BATCH_SAMPLES / self._samples))
        for at in range(first, stop, batch):
            check()
            edges = np.floor(np.arange(at, min(stop, at + batch) + 1) * self._samples + 1e-6).astype(np.int64)
            samples = self.channel.read(edges[0], max(edges[-1], edges[-2] + 1))
            starts, counts = edges[:-1] - edges[0], np.maximum(1, np.diff(edges))
            with np.errstate(over="ignore", invalid="ignore"):
                means, squares = (
                    np.add.reduceat(values, starts) / counts for values in (samples, samples**2)
                )
                parts.append(
                    np.column_stack([means, np.sqrt(np.maximum(squares - means**2, 0))]).astype(np.float32)
                )
        measures = np.vstack(parts)
        return {"measures": np.where(np.isfinite(measures), measures, np.float32(np.nan))}


def level_track(analysis: Analysis, wanted: ChannelTrack, progress: Progress) -> ExtraTrack:
    """Reads the whole channel, unless its levels are in the cache."""
    channel = analysis.recording.channel(wanted.channel)
    analyser = _LevelAnalyser(channel, analysis.settings)
    product = Product(analyser, analysis.recording, analysis.settings, analysis.chunk_epochs, analysis.cache)
    for chunk in range(len(product.done)):
        progress(chunk / len(product.done))
        product.require(chunk, (), lambda: None)
    if not np.isfinite(values := product.measures[int(wanted.kind == "rms")]).any():
        raise PsiviewerError(f"'{channel.name}' holds no values to draw.")
    name = channel.name if wanted.kind == "mean" else f"{channel.name} RMS"
    return ExtraTrack(name, channel.unit, None, analysis.midpoints_s, values, of_channel=wanted.text)
