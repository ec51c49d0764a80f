import os
import shutil
import threading
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

DATA = Path(__file__).parent / "data"
SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folders(tmp_path_factory, monkeypatch):
    """No test sees the user's cache or preferences, or leaves a thread of ours running."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PSIVIEWER_CACHE_DIR", str(home / "cache"))
    monkeypatch.setenv("PSIVIEWER_DATA_DIR", str(home / "data"))
    yield home
    ours = [thread for thread in threading.enumerate() if thread.name.startswith("psiviewer")]
    for thread in ours:
        thread.join(10)
    assert not [thread for thread in ours if thread.is_alive()]


@pytest.fixture(scope="session")
def shared():
    """The folder of public recordings and reference values beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public test data is absent")
    return SHARED


@pytest.fixture(scope="session")
def data():
    return DATA


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Half an hour of the simulated mouse at 2 kHz, with scores and tags beside it. Do not write there."""
    from psiviewer.simulation._mouse import Mouse
    from psiviewer.simulation._writers import simulate

    path = tmp_path_factory.mktemp("simulated") / "mouse.edf"
    simulate(Mouse(hours=0.5, rate_hz=2000, seed=4, artifacts_per_hour=6), path, tags=True)
    return path


@pytest.fixture(scope="session")
def _four_mice(tmp_path_factory):
    from tests.making import write_mice

    return write_mice(tmp_path_factory.mktemp("rig") / "rig.edf")


@pytest.fixture
def rig(_four_mice, tmp_path):
    """Six minutes of four simulated mice, 09 to 12, in one file that may be scored."""
    return shutil.copytree(_four_mice.parent, tmp_path / "rig") / _four_mice.name


@pytest.fixture
def computer_zone(monkeypatch):
    """Call it with the time zone that this computer is to be in."""
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set")
    rules = {"Berlin": "CET-1CEST,M3.5.0,M10.5.0/3", "New York": "EST5EDT,M3.2.0,M11.1.0", "UTC": "UTC0"}
    with monkeypatch.context() as patch:
        yield lambda name: (patch.setenv("TZ", rules[name]), time.tzset())
    time.tzset()


@pytest.fixture
def run(capsys):
    """Runs a command, checks its exit code, and returns what it printed."""

    from psiviewer.__main__ import _main

    def run(*arguments, code=0):
        got = _main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert got == code, printed.err
        return printed

    return run
