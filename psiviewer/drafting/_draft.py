"""Drafting scores: choosing what to learn from, and turning the classifier's answer into scores."""

from dataclasses import dataclass

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Progress
from psiviewer.analysis._epochs import FLAT
from psiviewer.drafting._classifier import Model, cross_validate, fit
from psiviewer.drafting._features import epoch_features, mean_on_grid, suspect_epochs
from psiviewer.drafting._seeds import rodent_seeds
from psiviewer.engine._analysis import Analysis
from psiviewer.scoring._agreement import Agreement
from psiviewer.scoring._schemes import HUMAN, RODENT, Scheme
from psiviewer.scoring._scores import AUTO, NO_STATE, EpochGrid, Scores


@dataclass
class Draft:
    scores: Scores  # the user's own, with the rest filled in
    proposed: Scores  # the model's answer alone
    model: Model
    drafted_epochs: int
    estimate: Agreement | None  # cross-validated on the user's own labels
    notices: list[str]


def draft(
    analysis: Analysis,
    scores: Scores,
    scheme: Scheme,
    grid: EpochGrid,
    progress: Progress,
    eeg_only: bool = False,
    model: Model | None = None,
) -> Draft:
    """Fill in what is unscored or was only drafted. Manual and imported scores are kept exactly."""
    by_name = epoch_features(analysis, eeg_only, lambda fraction: progress(0.8 * fraction))
    edges_s = grid.onset(np.arange(grid.count(analysis.recording.duration_s) + 1))
    good = analysis.present & ~analysis.flagged(FLAT)
    by_name = {name: mean_on_grid(values, good, analysis, edges_s) for name, values in by_name.items()}
    usable = np.isfinite(mean_on_grid(analysis.measures["psi0"], good, analysis, edges_s))
    if not usable.any():
        raise PsiviewerError("There is no usable EEG to draft scores from: every epoch is missing or flat.")
    suspect = mean_on_grid(suspect_epochs(analysis), good, analysis, edges_s) > 0.3
    scheme = scheme.including(scores.used_names)
    scores = scores.renamed(scheme.names)
    own = scores.take(scores.source != AUTO)
    given = own.cut(edges_s)
    labels = np.where(usable, given.state, NO_STATE)
    training = np.where(given.artifact | given.unsure, NO_STATE, labels)
    notices: list[str] = []
    estimate = None
    progress(0.85)
    if model is not None:
        notices += model.check(by_name, grid.epoch_s, analysis.eeg.rate_hz)
    elif len(np.unique(training[training != NO_STATE])) >= 2:
        model = fit(by_name, training, scheme.names, usable & ~suspect, grid.epoch_s, analysis.eeg.rate_hz)
        estimate = cross_validate(by_name, training, scheme.names, usable & ~suspect, grid.epoch_s, progress)
        if absent := [name for name in scheme.names if name not in model.states]:
            notices.append(f"No epoch is scored as {' or '.join(absent)}, so none is drafted as such.")
    elif set(RODENT.names) <= set(scheme.names) and not set(HUMAN.names) <= set(scheme.names):
        seeds, notices = rodent_seeds(by_name, usable & ~suspect, analysis.has_ufc, grid.epoch_s)
        model = fit(
            by_name, seeds, RODENT.names, usable & ~suspect, grid.epoch_s, analysis.eeg.rate_hz, refine=False
        )
    else:
        raise PsiviewerError(
            "Score a few epochs of each state first: a draft with no examples works only for rodents."
        )
    progress(0.95)
    known = np.array(
        [*(model.states.index(name) if name in model.states else NO_STATE for name in scheme.names), NO_STATE]
    )
    belief = model.beliefs(by_name, usable, suspect, known[np.where(given.unsure, NO_STATE, labels)])
    drafted = Scores.from_codes(
        model.states, edges_s[:-1][usable], edges_s[1:][usable], state=belief.argmax(axis=1)[usable],
        confidence=np.round(belief.max(axis=1), 3)[usable], source=AUTO,
    )  # fmt: skip
    merged = scores.filled(drafted)
    count = int((merged.values_at("source", (edges_s[:-1] + edges_s[1:]) / 2) == AUTO).sum())
    return Draft(merged, drafted, model, count, estimate, notices)
