"""Two hours, worked out on paper."""

from datetime import datetime

import numpy as np
from numpy import nan
from numpy.testing import assert_allclose

from psiviewer._clock import Clock
from psiviewer.scoring._schemes import HUMAN, RODENT
from psiviewer.scoring._scores import Scores
from psiviewer.scoring._statistics import Statistics

# In minutes. An artifact splits no bout, 70–80 is unscored, and the last bout runs past the end at 120.
SCORES = Scores.build(
    60 * np.array([0, 10, 20, 40, 50, 80, 90]),
    60 * np.array([10, 20, 40, 50, 70, 90, 130]),
    ["Wake", "NREM", "NREM", "REM", "Wake", "NREM", "Wake"],
    artifact=[0, 0, 1, 0, 0, 0, 0],
)
LIT = Clock(datetime(2024, 1, 2, 18, 30), lights_on_s=7 * 3600)  # dark from minute 30


def statistics(clock=LIT):
    return Statistics(SCORES, RODENT, 7200, clock)


def test_by_state():
    table = statistics().by_state()
    assert (table["state"], table["bouts"]) == (RODENT.names, [3, 2, 1])
    assert_allclose(table["percent"], [600 / 11, 400 / 11, 100 / 11])
    for column, minutes in {
        "time_s": [60, 40, 10],
        "mean_bout_s": [20, 20, 10],
        "median_bout_s": [20, 20, 10],
        "longest_bout_s": [30, 30, 10],
        "latency_s": [0, 10, 40],
        "latency_from_sleep_s": [nan, 0, 30],
    }.items():
        assert_allclose(table[column], 60 * np.array(minutes), err_msg=column)


def test_hours_count_from_the_start_without_a_light_schedule():
    tables = statistics(Clock()).tables()
    assert_allclose(tables["hours"]["time_s"] / 60, [20, 30, 10, 40, 10, 0])
    assert_allclose(tables["hours"]["percent"][3:], [80, 20, 0])
    assert "phases" not in tables


def test_hours_are_whole_zeitgeber_hours_with_one():
    table = statistics().by_hour()
    assert (table["zt"][::3].tolist(), table["onset_s"][::3].tolist()) == ([11, 12, 13], [0, 1800, 5400])
    assert_allclose(table["time_s"] / 60, [10, 20, 0, 20, 20, 10, 30, 0, 0])


def test_by_phase():
    table = statistics().by_phase()
    assert table["phase"][::3] == ["light", "dark"]
    assert_allclose(table["time_s"] / 60, [10, 20, 0, 50, 20, 10])
    assert_allclose(table["percent"][3:], [62.5, 25, 12.5])


def test_bouts_and_transitions_stop_at_unscored_time():
    assert (statistics().bouts()["duration_s"] / 60).tolist() == [10, 30, 10, 20, 10, 30]
    counted = [row for row in zip(*statistics().transitions().values(), strict=True) if row[2]]
    assert counted == [("Wake", "NREM", 1), ("NREM", "Wake", 1), ("NREM", "REM", 1), ("REM", "Wake", 1)]


def test_no_scores_give_zero_times_and_no_shares():
    tables = Statistics(Scores.build(), HUMAN, 100, LIT).tables()
    for name in ("states", "hours", "phases"):
        assert not tables[name]["time_s"].any() and np.isnan(tables[name]["percent"]).all()
