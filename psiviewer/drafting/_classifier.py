"""The drafting model: a shrunk linear discriminant, smoothed by state transitions, stored as plain JSON."""

import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._files import replacing
from psiviewer._types import Array, Progress
from psiviewer._words import listing, rate_text
from psiviewer.drafting._markov import estimate_transitions, smooth, sticky
from psiviewer.scoring._agreement import Agreement
from psiviewer.scoring._schemes import MAX_STATES, UNSCORED
from psiviewer.scoring._scores import NO_STATE
from psiviewer.tables._decoding import read_bytes

FORMAT = "psiviewer-model"
FORMAT_VERSION = 1
_CLIP_SD = 5.0
_TEMPER = 0.5  # neighbouring windows share half their signal, so each is half as much evidence
_MOST_EVIDENCE = 12.0  # in log odds: no single epoch is certain
_MOST_EXAMPLES = 30_000
_FOLDS = 5


@dataclass(frozen=True)
class Model:
    states: tuple[str, ...]
    features: tuple[str, ...]
    centre: Array
    scale: Array
    weights: Array  # states × features
    bias: Array
    transitions: Array
    epoch_s: float
    rate_hz: float

    def standardise(self, by_name: dict[str, Array]) -> Array:
        values = (np.column_stack([by_name[name] for name in self.features]) - self.centre) / self.scale
        return np.clip(np.nan_to_num(values), -_CLIP_SD, _CLIP_SD).astype(np.float32)

    def beliefs(self, by_name: dict[str, Array], usable: Array, suspect: Array, known: Array) -> Array:
        """Epochs × states. Suspect epochs lean on their neighbours; `known` states steady those around them."""
        evidence = _TEMPER * (self.standardise(by_name) @ self.weights.T + self.bias)
        evidence = np.maximum(evidence - evidence.max(axis=1, keepdims=True), -_MOST_EVIDENCE)
        likelihood = np.exp(evidence * np.where(usable, np.where(suspect, 0.25, 1), 0)[:, None])
        likelihood[known >= 0] = np.eye(len(self.states))[known[known >= 0]] + 1e-9
        return smooth(likelihood, self.transitions)

    def check(self, by_name: dict[str, Array], epoch_s: float, rate_hz: float) -> list[str]:
        """Refuse a recording that lacks a feature, and return notices of other differences."""
        if lacking := [name for name in self.features if name not in by_name]:
            need = "an EMG channel" if lacking == ["emg"] else f"the features {listing(lacking, 3)}"
            raise PsiviewerError(
                f"The model needs {need}: use the channels and settings that it was fitted with."
            )
        if abs(rate_hz / self.rate_hz - 1) > 0.01:
            raise PsiviewerError(
                f"The model was fitted at {rate_text(self.rate_hz)}, and this EEG is at {rate_text(rate_hz)}."
            )
        notices = []
        if epoch_s != self.epoch_s:
            notices.append(f"The model was fitted on {self.epoch_s:g} s epochs, and these are {epoch_s:g} s.")
        if np.median(np.abs(np.median(self.standardise(by_name), axis=0))) > 1.5:
            notices.append(
                "This signal differs much from the one the model was fitted on: check the draft closely."
            )
        return notices

    def save(self, path: Path) -> None:
        fields = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in vars(self).items()
        }
        with replacing(path) as partial:
            partial.write_text(
                json.dumps({"format": FORMAT, "version": FORMAT_VERSION, **fields}, indent=1), "ascii"
            )

    @classmethod
    def load(cls, path: Path) -> "Model":
        try:
            data = json.loads(read_bytes(path))
            if data["format"] == FORMAT and data["version"] > FORMAT_VERSION:
                raise PsiviewerError(
                    f"{path.name} was written by a newer psiviewer: update the program to use it."
                )
            states, features = tuple(map(str, data["states"])), tuple(map(str, data["features"]))
            n, k = len(states), len(features)
            shapes = {"centre": (k,), "scale": (k,), "weights": (n, k), "bias": (n,), "transitions": (n, n)}
            arrays = {name: np.array(data[name], float).reshape(shape) for name, shape in shapes.items()}
            model = cls(
                states, features, **arrays, epoch_s=float(data["epoch_s"]), rate_hz=float(data["rate_hz"])
            )
            positive = (model.scale > 0).all() and (model.transitions > 0).all() and model.rate_hz > 0
            finite = all((np.abs(values) < 1e30).all() for values in arrays.values())
            distinct = len({name.strip().casefold() for name in states} - {"", UNSCORED.casefold()}) == n
            if data["format"] != FORMAT or not (
                0 < n <= MAX_STATES and k and positive and finite and distinct
            ):
                raise ValueError
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
            raise PsiviewerError(f"{path.name} is not a psiviewer model, or is damaged.") from error
        return model


def _discriminant(values: Array, labels: Array, states: int) -> tuple[Array, Array]:
    """Log-likelihood weights with equal priors; the transitions bring in how common each state is."""
    from sklearn.covariance import ledoit_wolf

    means = np.array([values[labels == state].mean(axis=0, dtype=float) for state in range(states)])
    rows = np.flatnonzero(labels >= 0)
    rows = rows[:: -(-len(rows) // _MOST_EXAMPLES)]
    residuals = values[rows] - means[labels[rows]]
    sd = np.sqrt(
        (np.square(residuals).sum(axis=0) + 1) / (len(rows) + 1)
    )  # stays sane with one example a state
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a single example
        correlation = ledoit_wolf(residuals / sd, assume_centered=True)[0] + 0.02 * np.eye(len(sd))
    weights = np.linalg.solve(correlation * np.outer(sd, sd), means.T).T
    return weights, -0.5 * (weights * means).sum(axis=1)


def fit(
    by_name: dict[str, Array],
    labels: Array,
    names: tuple[str, ...],
    clean: Array,
    epoch_s: float,
    rate_hz: float,
    refine: bool = True,
) -> Model:
    """`labels` index `names`, or are -1. Only states that have an example are in the model.

    With `refine`, states with few examples are topped up with epochs that a first fit is sure of.
    """
    present = np.unique(labels[labels != NO_STATE])
    labels = np.where(labels != NO_STATE, np.searchsorted(present, labels), NO_STATE)
    states = len(present)
    clean = clean | (labels >= 0)
    features = tuple(name for name, values in by_name.items() if np.isfinite(values[clean]).any())
    quartiles = np.array([np.nanpercentile(by_name[name][clean], [5, 50, 95]) for name in features])
    scale = (quartiles[:, 2] - quartiles[:, 0]) / 3.3
    model = Model(
        tuple(names[i] for i in present), features, quartiles[:, 1], np.where(scale > 0, scale, 1),
        np.zeros((states, len(features))), np.zeros(states), sticky(states, epoch_s), epoch_s, rate_hz,
    )  # fmt: skip
    values, examples = model.standardise(by_name), labels
    for last in (False, True) if refine else (True,):
        weights, bias = _discriminant(values, examples, states)
        model = replace(model, weights=weights, bias=bias)
        belief = model.beliefs(by_name, clean, ~clean, labels)
        path = np.where(clean, belief.argmax(axis=1), NO_STATE)
        if not last:
            examples = _topped_up(
                labels, np.where(belief.max(axis=1) > 0.99, path, NO_STATE), 10 * len(features)
            )
    return replace(model, transitions=estimate_transitions(path, states, epoch_s))


def _topped_up(labels: Array, sure: Array, enough: int) -> Array:
    examples = labels.copy()
    for state in range(labels.max() + 1):
        spare = np.flatnonzero((sure == state) & (labels < 0))
        if (lacking := min(len(spare), enough - int((labels == state).sum()))) > 0:
            examples[spare[np.linspace(0, len(spare) - 1, lacking).astype(int)]] = state
    return examples


def cross_validate(
    by_name: dict[str, Array],
    labels: Array,
    names: tuple[str, ...],
    clean: Array,
    epoch_s: float,
    progress: Progress,
) -> Agreement | None:
    """Hide a consecutive fifth of each state's labels in turn, and draft them. None with under 10 labels."""
    if (labels >= 0).sum() < 2 * _FOLDS:
        return None
    fold = np.full(len(labels), -1)
    for state in np.unique(labels[labels >= 0]):
        rows = np.flatnonzero(labels == state)
        fold[rows] = np.arange(len(rows)) * _FOLDS // len(rows)
    guessed = np.zeros(len(labels), int)
    for hidden in range(_FOLDS):
        progress(0.85 + 0.1 * hidden / _FOLDS)
        shown = np.where(fold == hidden, NO_STATE, labels)
        model = fit(by_name, shown, names, clean, epoch_s, 1.0)
        codes = np.array([names.index(name) for name in model.states])
        known = np.where(shown >= 0, np.searchsorted(codes, shown), NO_STATE)
        guessed[fold == hidden] = codes[
            model.beliefs(by_name, clean | (fold >= 0), ~clean, known).argmax(axis=1)
        ][fold == hidden]
    return Agreement.of(names, labels[fold >= 0], guessed[fold >= 0])
