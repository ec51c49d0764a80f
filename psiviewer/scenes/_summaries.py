"""Sleep statistics and agreement as sheets."""

import numpy as np

from psiviewer._clock import HOUR_S
from psiviewer._words import duration_text
from psiviewer.scenes import _palette as palette
from psiviewer.scenes._charts import Axis, Bars, Chart, Sheet
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._agreement import Agreement, compare, disagreements
from psiviewer.scoring._statistics import Statistics
from psiviewer.tables._writing import Columns

_TITLES = {
    "states": "States",
    "hours": "By hour",
    "phases": "Light and dark",
    "bouts": "Bouts",
    "transitions": "Transitions",
}


def statistics_sheet(scene: Scene) -> Sheet:
    scheme = scene.work.scheme
    statistics = Statistics(scene.work.scores, scheme, scene.duration_s, scene.clock)
    tables = statistics.tables()
    key = tuple((state.name, state.colour) for state in scheme.states)
    edges_h = scene.clock.hour_edges(scene.duration_s) / HOUR_S
    shares = np.nan_to_num(tables["hours"]["percent"]).reshape(-1, len(key)).T
    lengths_s, states = tables["bouts"]["duration_s"], np.array(tables["bouts"]["state"], object)
    by_hour: tuple[Bars, ...] = ()
    by_length: tuple[Bars, ...] = ()
    if len(lengths_s):
        # Doubling from the scoring epoch keeps whole numbers of epochs from crowding some bins.
        first_s = min(scene.work.grid.epoch_s, lengths_s.min()) * 0.999
        edges_s = first_s * 2.0 ** np.arange(int(np.log2(lengths_s.max() / first_s)) + 2)
        counts = np.array([np.histogram(lengths_s[states == name], edges_s)[0] for name in scheme.names])
        by_hour, by_length = (Bars(edges_h, shares, key),), (Bars(edges_s, counts, key),)
    hours = (
        Axis("Hours from the start", False, (0, edges_h[-1]), HOUR_S),
        Axis("% of scored time", extent=(0, 100)),
    )
    sheet = Sheet(
        [
            Chart("States by hour", *hours, by_hour, "Nothing is scored yet"),
            Chart(
                "Bout lengths",
                Axis("Length (s)", True),
                Axis("Bouts", whole=True),
                by_length,
                "Nothing is scored yet",
            ),
        ],
        [
            f"Scored: {duration_text(float(tables['states']['time_s'].sum()))} of {duration_text(scene.duration_s)}."
        ],
        tables={_TITLES[name]: table for name, table in tables.items()},
        numbers=dict(tables),
    )
    sheet.notices += scene.draft_notices()
    if "phases" not in tables:
        sheet.notices.append(
            "The light and dark phases are unknown: they need a start time and the time of lights-on."
        )
    return sheet


def confusion_table(agreement: Agreement, rows: str, columns: str) -> Columns:
    """The confusion matrix with F1 beside it."""
    across = {f"{columns}: {name}": agreement.confusion[:, i] for i, name in enumerate(agreement.names)}
    return {rows: agreement.names, **across, "f1": list(agreement.f1.values())}


def comparison_sheet(scene: Scene, name: str) -> Sheet:
    assert scene.compared is not None
    mine, theirs = (scores.between(0, scene.duration_s) for scores in (scene.work.scores, scene.compared))
    agreement, spans = compare(mine, theirs), disagreements(mine, theirs)
    edges_s, lengths_s = scene.clock.hour_edges(scene.duration_s), np.diff(spans)[:, 0]
    passed_s = np.cumsum(np.column_stack([np.zeros(len(spans)), lengths_s]).ravel())
    minutes = np.diff(np.interp(edges_s, np.r_[-1, spans.ravel()], np.r_[0, passed_s])) / 60
    hours = Axis("Hours from the start", False, (0, scene.duration_s / HOUR_S), HOUR_S)
    bars = Bars(edges_s / HOUR_S, minutes[None], (("", palette.DELTA),))
    listed = {"onset_s": spans[:, 0], "duration_s": np.round(lengths_s, 6)}
    for column, scores in (("yours", mine), ("second", theirs)):
        listed[column] = np.array(scores.names, object)[scores.values_at("state", spans[:, 0])]
    confusion = confusion_table(agreement, "Yours", "Second")
    return Sheet(
        [Chart("Disagreement by hour", hours, Axis("Minutes"), (bars,))],
        [f"Against {name}, over {duration_text(float(agreement.confusion.sum()))}: {agreement.summary()}."],
        tables={"Confusion, in seconds": confusion, "Disagreements": listed},
        numbers={"confusion": confusion, "disagreements": listed},
    )
