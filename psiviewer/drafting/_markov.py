"""Smoothing per-epoch evidence with a model of state transitions."""

import math

import numpy as np

from psiviewer._types import Array


def _filtered(likelihood: Array, transitions: Array) -> Array:
    """Each epoch's state probabilities given the evidence before it.

    The epochs are cut into about √n blocks that advance together, which is exact and needs only 3√n steps.
    """
    count, states = likelihood.shape
    length = math.isqrt(count) + 1
    blocks = np.pad(likelihood, ((0, -count % length), (0, 0)), constant_values=1).reshape(-1, length, states)
    across = np.tile(np.eye(states), (len(blocks), 1, 1))
    for step in range(length):
        across = (across * blocks[:, step, None, :]) @ transitions
        across /= across.sum(axis=(1, 2), keepdims=True)
    before = np.empty_like(blocks)
    belief = np.full(states, 1 / states)
    for block, matrix in enumerate(across):
        before[block, 0] = belief
        belief = belief @ matrix
        belief /= belief.sum()
    for step in range(1, length):
        ahead = (before[:, step - 1] * blocks[:, step - 1]) @ transitions
        before[:, step] = ahead / ahead.sum(axis=1, keepdims=True)
    return before.reshape(-1, states)[:count]


def smooth(likelihood: Array, transitions: Array) -> Array:
    """Epochs × states: the probability of each state given all the evidence (forward–backward)."""
    belief = (
        _filtered(likelihood, transitions) * likelihood * _filtered(likelihood[::-1], transitions.T)[::-1]
    )
    return belief / belief.sum(axis=1, keepdims=True)


def sticky(states: int, epoch_s: float) -> Array:
    """Transitions before any are known: a state lasts about two minutes."""
    leave = min(0.3, epoch_s / 120) if states > 1 else 0.0
    return np.eye(states) * (1 - leave) + (1 - np.eye(states)) * leave / max(1, states - 1)


def estimate_transitions(path: Array, states: int, epoch_s: float) -> Array:
    """From a sequence of states, in which -1 is unknown. A few made-up steps keep every change possible."""
    counts = 20 * sticky(states, epoch_s)
    known = (path[:-1] >= 0) & (path[1:] >= 0)
    np.add.at(counts, (path[:-1][known], path[1:][known]), 1)
    return counts / counts.sum(axis=1, keepdims=True)
