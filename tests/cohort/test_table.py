from datetime import time

import pytest

from psiviewer._types import unwatched
from psiviewer.cohort._finding import find_recordings, rows_of
from psiviewer.cohort._table import Row, files_of, is_cohort_table, moved, read_rows, write_rows
from tests.making import noise, write_edf


def test_a_folder_of_groups_split_recordings_and_a_broken_file(tmp_path):
    for name, second in (("wt/m1_01", 0), ("wt/m1_02", 20), ("wt/m2", 0), ("ko/m3", 0), ("ko/m4", 0)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_edf(tmp_path / f"{name}.edf", noise(20, 128), 128, starttime=time(7, 0, second))
    (tmp_path / "ko" / "bad.edf").write_bytes(b"0" * 300)
    notices = []
    rows = rows_of(find_recordings(tmp_path, notices.append, unwatched), tmp_path, tmp_path)
    assert [(row.group, [file.stem for file in files_of(row.path, tmp_path)]) for row in rows] == [
        ("ko", ["m3"]),
        ("ko", ["m4"]),
        ("wt", ["m1_01", "m1_02"]),
        ("wt", ["m2"]),
    ]
    assert len({row.animal for row in rows}) == 4 and len(notices) == 1 and "bad.edf" in notices[0]


def test_a_table_keeps_its_text_and_can_be_saved_elsewhere(tmp_path):
    row = Row(
        "a b/ü.edf", "saved", animal="007", group="+/-", condition='=1,"x"', line=2, others={"sex": "-f"}
    )
    write_rows(tmp_path / "study.csv", [row])
    assert is_cohort_table(tmp_path / "study.csv") and read_rows(tmp_path / "study.csv", lambda _: None) == [
        row
    ]
    assert moved(row, tmp_path, tmp_path / "paper").path == "../a b/ü.edf"


def test_a_stored_study(data):
    first, second = read_rows(data / "stored" / "study" / "study.csv", pytest.fail)
    assert first == Row(
        "wt/m1_*.rhd", "saved", "A-001", "none", "m1", "+/+", "baseline", "07:00", "", "2h", "26h", "", 2
    )
    assert (second.path, second.scores, second.start_time, second.column) == (
        "",
        "m2.csv",
        "09:30",
        "Scorer 2",
    )
