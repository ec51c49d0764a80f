import pytest

from psiviewer.simulation._mouse import Mouse
from psiviewer.simulation._writers import simulate
from tests.drafting.judging import Subject


@pytest.fixture(scope="session")
def real(shared):
    return Subject(shared / "data" / "recordings" / "mouse-200hz.edf")


@pytest.fixture(scope="session")
def fast(simulated):
    return Subject(simulated)


@pytest.fixture(scope="session")
def slow(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "mouse.edf"
    simulate(Mouse(hours=1.5, rate_hz=200, seed=7, gain=0.3, drift=0.3, artifacts_per_hour=6), path)
    return Subject(path)


@pytest.fixture(params=["real", "fast", "slow"])
def subject(request):
    return request.getfixturevalue(request.param)
