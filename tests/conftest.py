import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings
from threadpoolctl import threadpool_limits

import hts_py
from hts_py.cli.main import main
from hts_py.frontend.openjtalk import import_openjtalk
from tests import toy

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return toy.write_corpus(tmp_path_factory.mktemp("corpus"), 27)


@pytest.fixture(scope="session")
def voice(corpus):
    return hts_py.train(corpus / "voice.yaml", corpus / "work")


@pytest.fixture(scope="session")
def voice_file(corpus, voice):
    return corpus / "work" / "voice.htspy"


@pytest.fixture(scope="session")
def compact(corpus):
    return hts_py.train(corpus / "voice.yaml", corpus / "compact", overrides={"boosting.enabled": False})


@pytest.fixture(scope="session")
def mei():
    """The voice inside pyopenjtalk-plus."""
    return Path(import_openjtalk().__file__).parent / "htsvoice/mei_normal.htsvoice"


@pytest.fixture(scope="session")
def program():
    """The path of a real engine. CI installs them all, so there none may be missing."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("HTS_PY_REQUIRE_PROGRAMS") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def copied(corpus, voice, tmp_path):
    """A corpus to spoil, with its features cached and its voice trained in `work`."""
    return Path(shutil.copytree(corpus, tmp_path / "corpus"))


@pytest.fixture
def run():
    """Run the command; anything but a clean exit or a message fails the test."""
    return lambda *arguments, **more: CliRunner().invoke(
        main, list(map(str, arguments)), catch_exceptions=False, **more
    )


@pytest.fixture(scope="session", autouse=True)
def _as_the_commands_compute():
    """Tests compare what Python speaks with what the commands do, to the last bit."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def corpora():
    if "HTS_PY_CORPORA" not in os.environ:
        pytest.skip("set HTS_PY_CORPORA to a folder of real corpora")
    return Path(os.environ["HTS_PY_CORPORA"])
