"""Means by state leave out every window that an artifact reaches into."""

import csv

import numpy as np
import pytest

from psiviewer.__main__ import _main
from psiviewer.analysis._settings import Settings
from psiviewer.engine._analysis import Analysis
from psiviewer.results._export import near_artifacts
from psiviewer.results._means import mean_patterns
from psiviewer.scenes._patterns import state_groups
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._scores import Scores
from psiviewer.simulation._mouse import Mouse
from psiviewer.simulation._writers import simulate
from tests.drafting.judging import Subject, work_of


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """One simulated mouse without its artifacts, and with them."""
    folder = tmp_path_factory.mktemp("twins")
    for count in (0, 20):
        simulate(Mouse(1, 200, seed=4, artifacts_per_hour=count), folder / f"{count}.edf")
    return [Subject(folder / f"{count}.edf") for count in (0, 20)]


def test_flagged_artifacts_leave_wake_delta_as_it_is_without_them(twins):
    scene = Scene(twins[1].analysis, work_of(twins[1].truth))

    def excess(usable):
        members = [state_groups(scene, usable)[0].members]
        slow = scene.analysis.rows["spectrum"].centres < 4
        clean, dirty = (mean_patterns(mouse.analysis, members)[0].spectrum[slow].sum() for mouse in twins)
        return dirty / clean - 1

    assert abs(excess(scene.usable())) < 0.001 and excess(~scene.artifacts) > 0.2


@pytest.mark.parametrize(
    "settings", [Settings(4, 2), Settings(4, 0), Settings(2.5, 6), Settings(4, 4)], ids=str
)
def test_which_windows_touch(twins, settings):
    analysis = Analysis(twins[0].analysis.recording, twins[0].analysis.animal, settings)
    spans = [(0, 4), (40, 48), (101.5, 102), (3596, 3600)]
    starts = np.arange(analysis.epochs) * settings.epoch_s - settings.overlap_s
    expected = [any(a < start + settings.window_s and start < b for a, b in spans) for start in starts]
    assert (
        near_artifacts(analysis, Scores.from_codes((), *np.transpose(spans), artifact=True)).tolist()
        == expected
    )


@pytest.mark.parametrize("command", ["analyze", "report"])
def test_epochs_csv_marks_them(twins, tmp_path, command):
    path = twins[1].path
    assert (
        _main(
            [
                command,
                str(path),
                "--scores",
                str(path.with_name("20-scores.csv")),
                "--out",
                str(tmp_path / "o"),
            ]
        )
        == 0
    )
    with (tmp_path / "o" / "epochs.csv").open(encoding="utf-8-sig") as file:
        flagged, near = np.array(
            [(int(row["artifact"]), int(row["near_artifact"])) for row in csv.DictReader(file)]
        ).T
    assert flagged.sum() == 20 and near.tolist() == (np.convolve(flagged, [1, 1, 1], "same") > 0).tolist()
