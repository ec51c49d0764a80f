import os
import threading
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
