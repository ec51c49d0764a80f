import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from psiviewer.analysis._epochs import EegAnalyser, EmgAnalyser
from psiviewer.analysis._settings import Settings
from psiviewer.engine._cache import Cache
from psiviewer.engine._worker import Worker
from psiviewer.results._means import pattern_at_hand
from tests.making import noise, of_file, whole, write_edf


@pytest.fixture
def path(tmp_path):
    return write_edf(tmp_path / "a.edf", noise(256, 200, channels=3), 200, ("EEG", "EMG", "Neck"))


@pytest.fixture
def computed(monkeypatch):
    """The channel and first epoch of each chunk that is really computed."""
    calls = []
    for kind in (EegAnalyser, EmgAnalyser):

        def noting(self, first, stop, check, analyse=kind.analyse):
            calls.append((self.channel.name, first))
            return analyse(self, first, stop, check)

        monkeypatch.setattr(kind, "analyse", noting)
    return calls


def cached(path, **options):
    return of_file(path, cache=options.pop("cache", None) or Cache(), chunk_epochs=16, **options)


def test_reopening_computes_nothing_and_an_interrupted_analysis_resumes(path, computed):
    cached(path).finish(chunks=[0, 2])
    computed.clear()
    first = whole(cached(path))
    assert sorted(computed) == [("EEG", 16), ("EEG", 48), ("EMG", 16), ("EMG", 48)]
    computed.clear()
    np.testing.assert_array_equal(whole(cached(path)), first)
    assert not computed
    np.testing.assert_array_equal(whole(of_file(path)), first)


def test_another_emg_does_not_compute_psi_again(path, computed):
    cached(path).finish()
    computed.clear()
    cached(path, emg=2).finish()
    assert {name for name, _ in computed} == {"Neck"}


def test_other_settings_or_algorithms_never_get_old_numbers(path, computed, monkeypatch):
    cached(path).finish()
    computed.clear()
    cached(path, settings=Settings(estimator="variance")).finish()
    assert {name for name, _ in computed} == {"EEG"}
    computed.clear()
    monkeypatch.setattr("psiviewer.engine._products.ALGORITHM_VERSION", -1)
    cached(path).finish()
    assert len(computed) == 8


def test_a_changed_file_never_gets_old_numbers_even_with_its_old_date(path):
    old, status = whole(cached(path)), path.stat()
    time.sleep(0.02)  # past the file system's clock tick
    write_edf(path, noise(256, 200, seed=1, channels=3), 200, ("EEG", "EMG", "Neck"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    new = whole(cached(path))
    np.testing.assert_array_equal(new, whole(of_file(path)))
    assert not np.allclose(new, old)


@pytest.mark.parametrize("seed", range(8))
def test_a_damaged_entry_is_computed_again(path, seed):
    expected, rng = whole(cached(path)), np.random.default_rng(seed)
    files = sorted(Cache().folder.rglob("*.chunk"))
    for file in files:
        data = bytearray(file.read_bytes())
        at = int(rng.integers(0, min(len(data), 10 ** (1 + seed % 4))))
        data[at] ^= 0x10
        file.write_bytes([data, data[:at], files[0].read_bytes()][rng.integers(3)])
    np.testing.assert_array_equal(whole(cached(path)), expected)


def test_a_full_disk_costs_only_the_keeping(path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    expected = whole(of_file(path))
    monkeypatch.setattr(Path, "replace", full)
    analysis = cached(path)
    worker = Worker(analysis, lambda: None, pytest.fail)
    list(iter(worker.step, None))
    assert "no space left" in analysis.cache_notices()[0] and Cache().size_bytes() == 0
    assert pattern_at_hand(analysis, 20, 21) is None  # the window never computes; it tells the worker
    list(iter(worker.step, None))
    np.testing.assert_array_equal(pattern_at_hand(analysis, 20, 21).psi, expected[20])


def test_the_cap_evicts_what_was_used_longest_ago():
    cache, part = Cache(cap_bytes=1_000_000), {"x": np.zeros(75_000)}
    for age, key in enumerate("abc"):
        assert cache.write(key, 0, part)
        os.utime(cache.folder / key, (age, age))
    assert cache.chunks("a") == [0]  # using it makes it the newest
    assert cache.write("d", 0, part)
    assert cache.size_bytes() <= 1_000_000
    assert [bool(cache.read(key, 0, ["x"])) for key in "abd"] == [True, False, True]
    cache.clear()
    assert cache.size_bytes() == 0


def test_two_processes_and_a_kill_leave_a_sound_cache(simulated, tmp_path):
    command = [sys.executable, "-m", "psiviewer", "analyze", str(simulated), "--epoch", "0.5", "--out"]
    doomed, survivor = (
        subprocess.Popen([*command, str(tmp_path / name)], stderr=subprocess.DEVNULL) for name in "ab"
    )
    while doomed.poll() is None and not any(Cache().folder.glob("*/1.chunk")):
        time.sleep(0.002)
    doomed.kill()
    doomed.wait()
    assert survivor.wait(120) == 0
    expected = whole(of_file(simulated, Settings(0.5)))
    np.testing.assert_array_equal(np.load(tmp_path / "b" / "psi.npy"), expected)
    np.testing.assert_array_equal(whole(of_file(simulated, Settings(0.5), Cache())), expected)
