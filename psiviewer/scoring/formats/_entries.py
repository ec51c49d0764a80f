"""What a score file says before its labels are given meaning, and turning that into scores."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._tables import heading, number
from psiviewer._types import Array
from psiviewer._words import listing
from psiviewer.recording._limits import MAX_DURATION_S
from psiviewer.scoring._schemes import MAX_STATES, UNSCORED
from psiviewer.scoring._scores import IMPORTED, EpochGrid, Scores, infer_grid, snap

ARTIFACT = "Artifact"
MIN_SCORE_EPOCH_S, MAX_SCORE_EPOCH_S = 0.1, 3600.0
_ROUNDING_S = 0.0021  # what times written to the millisecond can miss each other by
_SPELLINGS = {
    "Wake": "w wk wake awake waking wakefulness",
    "NREM": "n nr nrem nonrem",
    "REM": "r rem ps paradoxical",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 n4 s3 s4 nrem3 nrem4 nonrem3 nonrem4",
    UNSCORED: "unscored uns undefined unknown none na nan notscored",
    ARTIFACT: "art artifact artefact artifacts artefacts movement movementtime mt",
}
_STATE_OF = {spelling: state for state, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBERED_STAGES = {"0": "Wake", "1": "N1", "2": "N2", "3": "N3", "4": "N3"}
_ARTIFACT_MARK = re.compile(r"(?i)(?<=\w)(\s*\*|[ _-]+x|[ _(-]+art(?:[ie]fact)?\)?)$")


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file leaves open."""

    epoch_s: float | None = None
    codes: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    align: str | None = None  # 'start' ignores clock times
    names: tuple[str, ...] = ()  # the states of the user's scheme

    def __post_init__(self) -> None:
        if self.epoch_s is not None and not MIN_SCORE_EPOCH_S <= self.epoch_s <= MAX_SCORE_EPOCH_S:
            raise PsiviewerError(
                f"The scoring epoch must be {MIN_SCORE_EPOCH_S:g} to {MAX_SCORE_EPOCH_S:g} s, not {self.epoch_s:g}."
            )
        if self.date_order not in (None, "dmy", "mdy"):
            raise PsiviewerError(f"The date order must be dmy or mdy, not '{self.date_order}'.")
        if self.align not in (None, "clock", "start"):
            raise PsiviewerError(f"The alignment must be clock or start, not '{self.align}'.")


@dataclass
class Entries:
    format: str
    labels: list[str]
    lines: list[int]
    onset_s: Array | None = None
    duration_s: Array | None = None
    epoch_numbers: Array | None = None  # counted from 0; used if there are no onsets
    epoch_s: float | None = None
    legend: Mapping[str, str] = field(default_factory=dict)
    free_names: bool = False  # an unknown word is a state of the user's own
    starts: tuple[datetime, ...] = ()
    time_of_day_s: float | None = None  # of time 0, when there is no date
    values: dict[str, Any] = field(default_factory=dict)  # further columns of Scores
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class ScoreFile:
    name: str
    format: str
    scores: Scores
    grid: EpochGrid | None
    length_s: float  # with any unscored end
    starts: tuple[datetime, ...] = ()
    time_of_day_s: float | None = None
    notices: tuple[str, ...] = ()
    grid_is_sure: bool = True  # a few long bouts fit many grids


def code_of(label: str) -> str:
    """One spelling for '2', '2.0' and '02', and for upper and lower case."""
    value = number(label.strip())
    return label.strip().casefold() if value is None else f"{value:g}"


def meaning(label: str, names: tuple[str, ...] = ()) -> tuple[str, bool] | None:
    """The state and artifact flag that a word stands for. A bare number stands for nothing."""
    if own := [name for name in names if name.casefold() == label.casefold()]:
        return own[0], False
    if number(label) is not None:
        return None
    if label in ("", "?", "-") or re.fullmatch(r"(?i)(sleep)?[ _]?stage[ _]*\?", label):
        return UNSCORED, False
    plain = _ARTIFACT_MARK.sub("", label)
    word = heading(plain)
    core = re.sub("stage|sleep", "", word)
    state = _STATE_OF.get(core) or (_NUMBERED_STAGES.get(core) if "stage" in word else None)
    if state is None:
        return None
    return (UNSCORED, True) if state == ARTIFACT else (state, plain != label)


def _resolve(entries: Entries, name: str, options: ReadOptions) -> dict[str, tuple[str, bool]]:
    legend = {code_of(code): text for code, text in (*entries.legend.items(), *options.codes.items())}
    chosen = {code_of(code) for code in options.codes}
    table, unknown = {}, []
    spelled: dict[str, str] = {}
    for label in dict.fromkeys(entries.labels):
        text = legend.get(code_of(label), label)
        # A legend may describe a plain name at length, or list a lab's own state under its name.
        is_listed = code_of(label) in legend and text == label
        is_own = code_of(label) in chosen or ((entries.free_names or is_listed) and number(text) is None)
        if found := meaning(text, options.names) or (not is_own and meaning(label, options.names)):
            table[label] = found
        elif is_own:
            table[label] = (spelled.setdefault(text.casefold(), text), False)
        else:
            unknown.append(label)
    if len(unknown) > MAX_STATES or len({state for state, _ in table.values()}) > MAX_STATES - 5:
        raise PsiviewerError(
            f"{name} has {len(table) + len(unknown):,} different labels, too many to be sleep states."
        )
    if unknown:
        unknown.sort(key=lambda label: (number(label) is None, number(label) or 0, label))
        example = ",".join(f"{label}=STATE" for label in unknown[:4])
        verb = "stands" if len(unknown) == 1 else "stand"
        question = f"{name} does not say what {listing(repr(label) for label in unknown)} {verb} for"
        raise MissingOption("codes", question, f"--codes {example}", tuple(unknown))
    return table


def _intervals(entries: Entries, name: str, options: ReadOptions) -> tuple[Array, Array]:
    epoch_s = entries.epoch_s or options.epoch_s
    onset_s = entries.onset_s
    if onset_s is not None and entries.duration_s is not None and entries.duration_s.any():
        return onset_s, onset_s + entries.duration_s
    if onset_s is not None and len(onset_s) > 1:
        steps, counts = np.unique(snap(np.diff(np.sort(onset_s))), return_counts=True)
        following = np.r_[np.unique(onset_s), np.inf][np.searchsorted(np.unique(onset_s), onset_s, "right")]
        repeats = any(a == b for a, b in zip(entries.labels, entries.labels[1:], strict=False))
        is_even = len(steps) == 1 and (len(onset_s) > 2 or not epoch_s)
        if counts.max() > 0.8 * counts.sum() and steps[counts.argmax()] > 0 and (repeats or is_even):
            return onset_s, np.minimum(following, onset_s + steps[counts.argmax()])  # a row per epoch
        if epoch_s:  # a row per change of state; the last lasts one epoch
            return onset_s, np.where(np.isfinite(following), following, onset_s + epoch_s)
    if not epoch_s:
        raise MissingOption("epoch_s", f"{name} does not state its epoch length", "--score-epoch SECONDS")
    if onset_s is None:
        numbers = np.arange(len(entries.labels)) if entries.epoch_numbers is None else entries.epoch_numbers
        onset_s = numbers * epoch_s
    return onset_s, onset_s + epoch_s


def interpret(entries: Entries, name: str, options: ReadOptions) -> ScoreFile:
    if not entries.labels:
        raise PsiviewerError(f"{name} holds no scores.")
    table = _resolve(entries, name, options)
    onset_s, end_s = _intervals(entries, name, options)
    lines = np.array(entries.lines)
    if (bad := ~((end_s >= onset_s) & (onset_s > -MAX_DURATION_S) & (end_s <= MAX_DURATION_S))).any():
        raise PsiviewerError(
            f"{name}, line {lines[bad][0]}: the duration is negative or the time is over a year."
        )
    onset_s, end_s = snap(onset_s), snap(end_s)
    states = np.array([table[label][0] for label in entries.labels], object)
    values = {
        column: np.broadcast_to(value, len(states))
        for column, value in ({"source": IMPORTED} | entries.values).items()
    }
    values["artifact"] = values.get("artifact", False) | np.array(
        [table[label][1] for label in entries.labels]
    )
    order = np.argsort(onset_s, kind="stable")
    stateless = states[order] == UNSCORED
    rows = order[~stateless & (end_s > onset_s)[order]]
    overlap = end_s[rows[:-1]] - onset_s[rows[1:]]
    if (clash := overlap > _ROUNDING_S).any():
        a, b = lines[rows[:-1]][clash][0], lines[rows[1:]][clash][0]
        raise PsiviewerError(
            f"{name}: the intervals of entries {a} and {b} overlap, at {onset_s[rows[1:]][clash][0]:.10g} s."
        )
    ends = np.r_[
        np.where(np.abs(overlap) <= _ROUNDING_S, onset_s[rows[1:]], end_s[rows[:-1]]), end_s[rows[-1:]]
    ]
    scores = Scores.build(
        onset_s[rows], ends, states[rows].tolist(), **{c: v[rows] for c, v in values.items()}
    )
    # A flag with no state of its own may lie over scored time.
    for flag in ("artifact", "unsure"):
        if flag in values and len(marked := order[stateless & values[flag][order]]):
            reach = np.maximum.accumulate(end_s[marked])
            starts = np.maximum(onset_s[marked], np.r_[-np.inf, reach[:-1]])
            held = {c: values[c][marked] for c in (flag, "source", "confidence") if c in values}
            flags = Scores.from_codes((), starts, reach, **held)
            scores = flags.overlaid(
                scores, [c for c in ("state", "artifact", "unsure", "source", "confidence") if c != flag]
            ).overlaid(scores.take(getattr(scores, flag)), [flag])
    epoch_s = entries.epoch_s or options.epoch_s
    grid = infer_grid(onset_s[order], end_s[order])
    if epoch_s and (grid is None or grid.epoch_s != epoch_s):
        grid = EpochGrid(epoch_s, float(snap(onset_s.min() % epoch_s) % epoch_s))
    notices = entries.notices + (f"Nothing in {name} is scored.",) * (not len(scores))
    return ScoreFile(
        name,
        entries.format,
        scores,
        grid,
        float(end_s.max()),
        entries.starts,
        entries.time_of_day_s,
        notices,
        bool(epoch_s) or len(onset_s) >= 10,
    )
