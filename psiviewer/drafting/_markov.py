"""Smoothing per-epoch evidence with a model of state transitions."""

import math

import numpy as np

from psiviewer._types import Array

_BRIEF_S = 16.0
_MADE_UP_STEPS = 20  # from each state


def _filtered(likelihood: Array, transitions: Array) -> Array:
    """Each epoch's state probabilities given the evidence before it.

    The epochs are cut into about √n blocks that advance together, which is exact and needs only 3√n steps.
    """
    count, states = len(likelihood), len(transitions)
    length = math.isqrt(count) + 1
    blocks = np.pad(likelihood, ((0, -count % length), (0, 0)), constant_values=1).reshape(
        -1, length, likelihood.shape[1]
    )
    own = np.arange(states) % likelihood.shape[1]
    across = np.tile(np.eye(states), (len(blocks), 1, 1))
    for step in range(length):
        across = (across * blocks[:, step, own][:, None]) @ transitions
        across /= across.sum(axis=(1, 2), keepdims=True)
    before = np.empty((len(blocks), length, states), likelihood.dtype)
    belief = np.full(states, 1 / states)
    for block, matrix in enumerate(across):
        before[block, 0] = belief
        belief = belief @ matrix
        belief /= belief.sum()
    for step in range(1, length):
        ahead = (before[:, step - 1] * blocks[:, step - 1, own]) @ transitions
        before[:, step] = ahead / ahead.sum(axis=1, keepdims=True)
    return before.reshape(-1, states)[:count]


def smooth(likelihood: Array, transitions: Array) -> Array:
    """Epochs × states: the probability of each state given all the evidence (forward–backward).

    `transitions` may be among several kinds of bout of each state, as `estimate_with_brief` gives them.
    """
    both = _filtered(likelihood, transitions)
    both *= _filtered(likelihood[::-1], transitions.T)[::-1]
    belief = both.reshape(len(both), -1, likelihood.shape[1]).sum(axis=1)
    belief *= likelihood
    belief /= belief.sum(axis=1, keepdims=True)
    return np.asarray(belief)


def sticky(states: int, epoch_s: float) -> Array:
    """Transitions before any are known: a state lasts about two minutes."""
    leave = min(0.3, epoch_s / 120) if states > 1 else 0.0
    return np.eye(states) * (1 - leave) + (1 - np.eye(states)) * leave / max(1, states - 1)


def estimate_transitions(belief: Array, epoch_s: float) -> Array:
    """From epochs × states, with zeros where nothing is known. A few made-up steps keep every change possible."""
    counts = _MADE_UP_STEPS * sticky(belief.shape[1], epoch_s) + belief[:-1].T.astype(float) @ belief[1:]
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def for_epoch(transitions: Array, from_s: float, to_s: float) -> Array:
    """The same rates of leaving each state, for epochs of another length."""
    stay = np.diag(transitions)
    if from_s == to_s or len(stay) == 1:
        return transitions
    new_stay = np.clip(stay ** (to_s / from_s), 1e-6, 1 - 1e-6)
    leaving = transitions - np.diag(stay)
    return np.asarray(np.diag(new_stay) + leaving * ((1 - new_stay) / leaving.sum(axis=1))[:, None])


def estimate_with_brief(path: Array, states: int, epoch_s: float) -> Array:
    """Transitions among twice the states: each state's lasting bouts, then each state's brief ones.

    With one chance of leaving it, wake would be either mostly brief or mostly long, and real wake is both.
    `path` holds -1 where nothing is known.
    """
    lengths = np.diff(np.r_[0, np.flatnonzero(np.diff(path)) + 1, len(path)])
    is_brief = np.repeat(lengths * epoch_s <= _BRIEF_S, lengths)
    split = np.where(path >= 0, path + states * is_brief, -1)
    moving = np.tile(1 - np.eye(states), (2, 2)) / max(1, 2 * states - 2)
    stay = np.repeat([np.diag(sticky(states, epoch_s))[0], 0.5], states)
    counts = _MADE_UP_STEPS * (np.diag(stay) + moving * (1 - stay)[:, None]) + 1e-9
    known = (split[:-1] >= 0) & (split[1:] >= 0)
    np.add.at(counts, (split[:-1][known], split[1:][known]), 1)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))
