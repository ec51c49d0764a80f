"""Scores reduced to the columns of a picture: as stretches, or where columns are crowded, as shares."""

from typing import NamedTuple

import numpy as np

from psiviewer._types import Array
from psiviewer.scenes import _palette as palette
from psiviewer.scenes._scene import Scene
from psiviewer.scenes._timeline import CROWDED_ABOVE, merged
from psiviewer.scoring._schemes import Scheme
from psiviewer.scoring._scores import AUTO, Scores
from psiviewer.scoring._statistics import seconds_before

ARTIFACT_ROW = "Artifact"
LEAST_SHARE = 0.08  # of a row's height, so that one epoch among hundreds can still be found


class Band(NamedTuple):
    """What looks alike in one row. In crowded columns it has `shares`, and otherwise `spans`."""

    row: str
    colour: str
    drafted: bool
    spans: Array
    shares: Array | None = None  # per column, as a height in the row


def scoring_shown(scene: Scene, pane: str) -> tuple[Scores, Scheme]:
    """The scores of a hypnogram pane, and a scheme that has all their states."""
    if pane != "compared" or scene.compared is None:
        return scene.work.scores, scene.work.scheme
    scheme = scene.work.scheme.including(scene.compared.used_names)
    return scene.compared.renamed(scheme.names), scheme


def hypnogram_rows(scheme: Scheme) -> tuple[str, ...]:
    return (ARTIFACT_ROW, *scheme.rows)


def used_rows(scores: Scores, scheme: Scheme) -> tuple[str, ...]:
    """For paper, where nothing more will be scored."""
    used = {*scores.used_names, *([ARTIFACT_ROW] if (scores.artifact | scores.unsure).any() else [])}
    return tuple(row for row in hypnogram_rows(scheme) if row in used) or scheme.rows


def state_pixels(scheme: Scheme) -> Array:
    """A row of RGBA for each state, and a last, clear one for no state."""
    return np.array([*((*palette.rgb(state.colour), 255) for state in scheme.states), (0, 0, 0, 0)], np.uint8)


def shares_of(scores: Scores, mask: Array, edges_s: Array) -> Array:
    """How much of each stretch between `edges_s` the intervals in `mask` cover."""
    covered_s = np.diff(seconds_before(scores.onset_s[mask], scores.end_s[mask], edges_s))
    return np.asarray(np.where(covered_s > 1e-5, covered_s, 0) / np.diff(edges_s))


def hypnogram(
    scores: Scores, scheme: Scheme, span_s: tuple[float, float], columns: int, epoch_s: float
) -> list[Band]:
    """In the order of drawing. `scores.state` indexes the scheme."""
    part, column_s = scores.between(*span_s), (span_s[1] - span_s[0]) / columns
    drafted, is_crowded = part.source == AUTO, column_s > CROWDED_ABOVE * epoch_s
    masks = [
        (ARTIFACT_ROW, palette.UNSURE, False, part.unsure),
        (ARTIFACT_ROW, palette.INK, False, part.artifact),
    ]
    for code, state in enumerate(scheme.states):
        own = part.state == code
        # A pale share stands behind the scorer's own, and so counts both.
        pale = own if is_crowded and (own & drafted).any() else own & drafted
        masks += [(state.name, state.colour, True, pale), (state.name, state.colour, False, own & ~drafted)]
    bands = []
    for row, colour, is_draft, mask in masks:
        if mask.any() and is_crowded:
            shares = shares_of(part, mask, np.linspace(*span_s, columns + 1))
            bands.append(
                Band(row, colour, is_draft, np.empty((0, 2)), np.maximum(shares, LEAST_SHARE * (shares > 0)))
            )
        elif mask.any():
            bands.append(Band(row, colour, is_draft, merged(part.onset_s[mask], part.end_s[mask], column_s)))
    return bands
