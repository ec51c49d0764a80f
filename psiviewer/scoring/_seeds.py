"""First examples of rodent states, from the structure of a recording that has no scores."""

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer.analysis._distributions import robust_sd, valleys
from psiviewer.scoring._scores import NO_STATE, true_runs

WAKE, NREM, REM = range(3)
_LEAST_EPOCHS = 30
_LEAST_REM_S = 16.0


def _smoothed(values: Array, epoch_s: float) -> Array:
    """A running median over about 12 s."""
    from scipy.ndimage import median_filter

    known = np.isfinite(values)
    filled = np.where(known, values, np.median(values[known]) if known.any() else 0)
    return np.asarray(median_filter(filled, 2 * int(6 / epoch_s) + 1, mode="nearest"))


def _wake_split(
    by_name: dict[str, Array], clean: Array, has_ufc: bool, slow: Array, epoch_s: float
) -> tuple[Array | None, str]:
    """The epochs above the valley of the EMG or UFC that best parts slow-wave epochs from the rest."""
    best, awake, basis = 0.0, None, ""
    for name, title in (("emg", "EMG"), ("fast", "UFC")):
        if name not in by_name or (name == "fast" and not has_ufc):
            continue
        values = by_name[name]
        for place, depth in valleys(values[clean]):
            above = values > place
            # NREM lies below a true valley. A dip between two kinds of wake, or of sleep, fails one of these.
            contrast = np.median(slow[clean & ~above]) - np.median(slow[clean & above])
            if contrast < 0.15:
                continue
            step = np.median(values[clean & above]) - np.median(values[clean & ~above])
            merit = depth * contrast * min(step, 1.0)
            if merit > best:
                best, awake, basis = merit, above, title
    return awake, basis


def rodent_seeds(
    by_name: dict[str, Array], clean: Array, has_ufc: bool, epoch_s: float
) -> tuple[Array, list[str]]:
    """Per epoch WAKE, NREM, REM or -1, and notices. A state without evidence gets no example."""
    if clean.sum() < _LEAST_EPOCHS or not {"delta", "theta", "sc"} <= set(by_name):
        raise PsiviewerError(
            f"A draft with no examples needs at least {_LEAST_EPOCHS} clean epochs: score a few of each state first."
        )
    slow = _smoothed(by_name["delta"] - by_name["theta"], epoch_s)  # above 0, delta outweighs theta
    sc = _smoothed(by_name["sc"], epoch_s)
    notices = []
    awake, basis = _wake_split(by_name, clean, has_ufc, slow, epoch_s)
    if awake is not None:
        notices.append(f"Wake was told from sleep by the valley of the {basis}.")
    elif dips := valleys(sc[clean]):
        awake = sc < max(dips, key=lambda dip: dip[1])[0]
        notices.append(
            "Neither EMG nor UFC has a valley, so wake was told from sleep by the SC alone: check the draft closely."
        )
    if awake is None or np.median(slow[clean & ~awake]) <= np.median(slow[clean & awake]):
        asleep = np.median(slow[clean]) > 0.3
        awake = np.full(len(clean), not asleep)
        notices = [
            f"{'Wake' if asleep else 'Sleep'} seems absent: no valley parts wake from sleep. "
            "Score a few epochs if that is wrong."
        ]
        basis = "none"
    seeds = np.where(clean, np.where(awake, WAKE, NREM), NO_STATE)
    if not (seeds == NREM).any():
        return seeds, notices

    # REM has far more theta than NREM, and less SC.
    usual, spread = np.median(slow[seeds == NREM]), robust_sd(slow[seeds == NREM])
    rhythmic = (slow < min(usual - 3 * spread, 0)) & (sc < np.median(sc[seeds == NREM]))
    if basis:
        seeds[(seeds == NREM) & rhythmic] = NO_STATE
    for first, stop in true_runs(
        rhythmic & ~awake if basis else rhythmic & (slow < np.median(slow[seeds == WAKE]) - 0.3)
    ):
        follows_sleep = (
            (seeds[max(0, first - round(60 / epoch_s)) : first] == NREM).mean() > 0.5 if first else False
        )
        if (stop - first) * epoch_s >= _LEAST_REM_S and follows_sleep:
            seeds[first:stop] = np.where(clean[first:stop], REM, NO_STATE)
    if not (seeds == REM).any():
        notices.append("REM seems absent, so none is drafted.")
    return seeds, notices
