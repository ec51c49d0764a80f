"""The spectrogram and the Ψ heat-maps: their ranges, colour limits and pixels."""

from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from psiviewer._types import Array
from psiviewer.engine._levels import Rows
from psiviewer.engine._products import Check, EegProduct
from psiviewer.scenes._palette import LEVELS, MISSING_LEVEL, PSI_COLOURS, SPECTRUM_COLOURS
from psiviewer.scenes._scene import Scene
from psiviewer.scenes._ticks import power_text, share_of, ticks

FAST_MS = 10.0
_USUAL_HZ = (0.0, 30.0)
_found_limits: WeakKeyDictionary[EegProduct, dict[object, tuple[float, float]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class HeatMap:
    kind: str  # 'psi' or 'spectrum'
    title: str
    quantity: str
    unit: str
    extent: tuple[float, float]
    log_axis: bool
    limits: tuple[float, float]
    bar_unit: str

    @property
    def colours(self) -> Array:
        return PSI_COLOURS if self.kind == "psi" else SPECTRUM_COLOURS

    def height_of(self, value: float) -> float:
        """Where a delay or frequency lies, from 0 at the bottom to 1 at the top."""
        return float(share_of(value, self.extent, self.log_axis))

    def bar_ticks(self, most: float) -> list[tuple[float, str]]:
        """Places along the colour bar, from 0 to 1, with their labels."""
        low, high = self.limits
        if self.kind == "psi":
            marks = ticks(0, high, max(1, most / 2))[1:] or ticks(0, high, 2.6)[-1:]
            if marks[0][0] < high * 1.6 / most:
                marks = marks[-1:]
            both = [(0.0, "0"), *marks, *((-value, "−" + text) for value, text in marks)]
            return [(0.5 + value / high / 2, text) for value, text in both]
        marks = ticks(low, high, most, log=True) or [(value, power_text(value)) for value in self.limits]
        return [(float(share_of(value, self.limits, True)), text) for value, text in marks]


def _within(wanted: tuple[float, float] | None, rows: Rows) -> tuple[float, float]:
    top = float(rows.edges[-1] if rows.edges[0] == 0 else rows.centres[-1])
    return (wanted[0], min(wanted[1], top)) if wanted and wanted[0] < top else (0.0, top)


def _automatic_limits(results: EegProduct, kind: str, extent: tuple[float, float]) -> tuple[float, float]:
    """Percentiles of fixed sample chunks. Until those are done, the first result stands in."""
    samples = results.samples
    final = all(chunk in samples for chunk in results.sampled.tolist())
    known = _found_limits.setdefault(results, {})
    if (key := (kind, extent, final)) not in known:
        tiles = [samples[chunk][kind] for chunk in (results.sampled.tolist() if final else samples)]
        values = (
            _resampling(results.rows[kind], extent, False, 100) @ np.hstack(tiles)
            if tiles
            else np.empty((1, 0))
        )
        sizes = np.abs(values[:, np.isfinite(values[0]) & values.any(axis=0)])
        if not sizes.size:
            return (-1.0, 1.0) if kind == "psi" else (0.1, 1000.0)
        low, high = np.percentile(sizes[sizes > 0], [2, 99.5])
        # A few wild epochs must not dim the rest, however many of their values are large.
        high = min(high, 1.2 * np.percentile(sizes.max(axis=0), 85))
        low, high = (float(f"{x:.2g}") for x in (low, high))
        known[key] = (-high, high) if kind == "psi" else (min(low, high / 10), high)
    return known[key]


def heat_map(scene: Scene, name: str) -> HeatMap:
    look, results = scene.look, scene.analysis.eeg_results
    kind = "spectrum" if name == "spectrogram" else "psi"
    rows = results.rows[kind]
    wanted = {"spectrogram": look.frequency_range_hz or _USUAL_HZ, "psi": look.delay_range_ms}.get(
        name, (0, FAST_MS)
    )
    extent = _within(wanted, rows)
    limits = look.limits.get(name) or _automatic_limits(results, kind, extent)
    if kind == "spectrum":
        return HeatMap(
            kind, "Spectrogram", "Frequency", "Hz", extent, False, limits, f"{scene.power_unit}/Hz"
        )
    log = look.log_delay and name == "psi"
    if log:
        extent = (max(extent[0], min(rows.step, extent[1]) / 2), extent[1])
    title = "Ψ" if name == "psi" else f"Ψ 0–{extent[1]:.3g} ms"
    return HeatMap(kind, title, "Delay", "ms", extent, log, (-limits[1], limits[1]), scene.psi_unit)


@lru_cache(maxsize=32)
def _resampling(rows: Rows, extent: tuple[float, float], log: bool, height: int) -> sparse.csr_array:
    return rows.resampling((np.geomspace if log else np.linspace)(*extent, height + 1))


def heat_pixels(
    scene: Scene,
    heat: HeatMap,
    span_s: tuple[float, float],
    width: int,
    height: int,
    check: Check | None = None,
) -> tuple[Array, float, float]:
    """Colour levels, bottom row first, in at most twice `width` columns; and the times of their ends."""
    analysis = scene.analysis
    tile, first, level = analysis.eeg_results.image(
        heat.kind, *analysis.epochs_between(*span_s), 2 * width, check
    )
    if (group := -(-tile.shape[1] // (2 * width + 2))) > 1:  # longer than the coarsest level is meant for
        starts, known = np.arange(0, tile.shape[1], group), np.isfinite(tile[0])
        counts = np.add.reduceat(known, starts, dtype=np.float32)
        tile = np.add.reduceat(np.where(known, tile, 0), starts, axis=1) / np.where(
            counts > 0, counts, np.nan
        )
        level *= group
    matrix = _resampling(analysis.rows[heat.kind], heat.extent, heat.log_axis, height)
    used = int(matrix.indices.max()) + 1
    values = matrix[:, :used] @ tile[:used] if used < len(tile) // 2 else matrix @ tile
    low, high = heat.limits
    missing = np.isnan(tile[0])
    values[:, missing] = 0
    with np.errstate(over="ignore"):
        if heat.kind == "spectrum":
            np.log(np.maximum(values, np.float32(low), out=values), out=values)
            low, high = np.log(low), np.log(high)
        values *= np.float32((LEVELS - 1) / (high - low))
        values += np.float32(0.5 - low * (LEVELS - 1) / (high - low))
    levels = np.clip(values, 0, LEVELS - 1, out=values).astype(np.uint8)
    levels[:, missing] = MISSING_LEVEL
    epoch_s = analysis.settings.epoch_s
    return levels, first * epoch_s, (first + level * levels.shape[1]) * epoch_s
