"""A failed write leaves no partial file, and a recording is never written over."""

import edfio
import numpy as np
import pytest

from psiviewer._errors import PsiviewerError
from psiviewer._files import RHD_MAGIC, check_target, filling, protect, replacing


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_save_keeps_the_previous_version_and_a_failed_one_changes_nothing(tmp_path):
    for text in ("one", "two"):
        with replacing(tmp_path / "a.csv", keep_previous=True) as partial:
            partial.write_text(text)
    with (
        pytest.raises(PsiviewerError, match=r"a\.csv: no space left"),
        replacing(tmp_path / "a.csv", keep_previous=True) as partial,
    ):
        partial.write_text("thr")
        raise OSError(28, "No space left on device")
    assert contents(tmp_path) == {"a.csv": "two", "a.csv.bak": "one"}


def test_a_folder_is_filled_whole_or_not_made(tmp_path):
    with pytest.raises(KeyboardInterrupt), filling(tmp_path / "a" / "b") as scratch:
        (scratch / "x").write_text("x")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}
    with filling(tmp_path / "a") as scratch:
        (scratch / "x").write_text("x")
    assert contents(tmp_path / "a") == {"x": "x"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("edf", "recording"),
        ("rhd", "recording"),
        ("csv", "recording"),
        (".", "a folder"),
        ("no/a", "not exist"),
    ],
)
def test_bad_targets(tmp_path, name, message):
    edfio.Edf([edfio.EdfSignal(np.arange(10.0), 10)]).write(tmp_path / "edf")
    (tmp_path / "rhd").write_bytes(RHD_MAGIC)
    (tmp_path / "csv").write_text("1\n2\n")
    protect([tmp_path / "csv"])
    with pytest.raises(PsiviewerError, match=message):
        check_target(tmp_path / name)
