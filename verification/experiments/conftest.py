import pytest

from cicore.experiments import Settings, reproduce
from verification.experiments import commands


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The folder of the run in `commands`, done in one thread with no executor and no interruption."""
    out = tmp_path_factory.mktemp("undisturbed")
    reproduce(commands.FIGURE, out=out, settings=Settings(draws=commands.DRAWS))
    return out


@pytest.fixture
def no_pictures(monkeypatch):
    """For tests of the numbers alone, since drawing takes longer than they do."""
    monkeypatch.setattr("cicore.experiments.plotting.save", lambda *_: None)
