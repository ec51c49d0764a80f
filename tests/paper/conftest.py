from dataclasses import replace

import pytest

from psiviewer.opening._request import Request
from psiviewer.scenes._scene import Scene
from psiviewer.scoring._tags import Tags
from tests.making import of_file, read_tags


@pytest.fixture(scope="session")
def scene(simulated):
    analysis, request = of_file(simulated), Request((), scores=simulated.with_name("mouse-scores.csv"))
    analysis.finish()
    work = replace(
        request.work(analysis.recording, analysis.animal, pytest.fail),
        tags=Tags(read_tags(simulated.with_name("mouse-tags.csv"))),
    )
    return Scene(analysis, work, request.clock(analysis.recording))
