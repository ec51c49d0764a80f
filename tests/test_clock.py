from datetime import datetime

import pytest

from psiviewer import PsiviewerError
from psiviewer._clock import Clock, parse_duration, parse_time_of_day
from psiviewer._words import duration_text, number_text

START, H = datetime(2026, 1, 5, 16, 30), 3600


@pytest.mark.parametrize(
    ("mode", "text"), [("clock", "6 Jan 01:00:05"), ("ZT", "Day 1 ZT 18:00:05"), ("elapsed", "08:30:05")]
)
def test_a_time_is_shown_and_found_in_each_mode(mode, text):
    clock = Clock(START, 7 * H, mode=mode)
    assert clock.text(8.5 * H + 5, with_day=True) == text
    assert clock.find(text.split()[-1], 0, 48 * H) == 8.5 * H + 5


@pytest.mark.parametrize("mode", ["clock", "ZT", "elapsed"])
def test_a_time_that_says_zt_is_zt_in_any_mode(mode):
    clock = Clock(START, 7 * H, mode=mode)
    assert [clock.find(text, 0, 48 * H) / H for text in ("ZT 18", "zt18:30", "day 2 ZT 6")] == [8.5, 9, 20.5]
    with pytest.raises(PsiviewerError, match="lights-on"):
        Clock(START, mode=mode).find("ZT 18:00", 0, 48 * H)


def test_a_mode_gives_way_when_too_little_is_known():
    assert (Clock(START, mode="ZT").shown, Clock(None, 7 * H, mode="ZT").shown) == ("clock", "elapsed")


def test_dark_phases_and_hours_follow_lights_on():
    clock = Clock(START, 7 * H, 14 * H)
    assert (clock.dark_phases(0, 30 * H) / H).tolist() == [[4.5, 14.5], [28.5, 30]]
    assert (clock.hour_edges(2 * H) / H).tolist() == [0, 0.5, 1.5, 2]


def test_ticks_are_round_times():
    assert Clock(START).ticks(0, 12 * H, 4) == [
        (1.5 * H, "18:00"),
        (4.5 * H, "21:00"),
        (7.5 * H, "6 Jan"),
        (10.5 * H, "03:00"),
    ]


def test_lengths_and_times_as_people_type_them():
    assert [parse_duration(text) for text in ("90", "1,5 min", "1h30m", "01:30:00", "2d")] == [
        90,
        90,
        5400,
        5400,
        172_800,
    ]
    assert [parse_time_of_day(text) / H for text in ("7", "07:30", "7 pm", "12 am")] == [7, 7.5, 19, 0]
    for parse, text in (
        (parse_duration, "-5"),
        (parse_duration, "soon"),
        (parse_duration, "1h30"),
        (parse_duration, "2 d 12"),
        (parse_duration, ""),
        (parse_time_of_day, "25:00"),
    ):
        with pytest.raises(PsiviewerError):
            parse(text)


def test_numbers_and_durations_in_words():
    assert [number_text(x) for x in (-0.5, 999.7, 12345.6, 0.00045, 2e9, float("nan"))] == [
        "−0.5",
        "1,000",
        "12,346",
        "4.5e−4",
        "2e9",
        "–",
    ]
    assert [duration_text(x) for x in (4, 1352, 86_400, 14 * 86_400)] == [
        "4 s",
        "22 min 32 s",
        "24 h",
        "14 d",
    ]
