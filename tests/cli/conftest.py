import pytest

from psiviewer.__main__ import _main


@pytest.fixture
def run(capsys):
    """Runs a command, checks its exit code, and returns what it printed."""

    def run(*arguments, code=0):
        got = _main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert got == code, printed.err
        return printed

    return run
