import pytest

from tests.containers.bases import base_images
from tests.containers.engine import IMAGE, Engine
from tests.service import ROOT

WHAT_RAN = pytest.StashKey()


@pytest.fixture(scope="session")
def installed_engine(tmp_path_factory):
    return Engine(tmp_path_factory.mktemp("engine"))


@pytest.fixture(scope="session")
def bases(installed_engine):
    return base_images(installed_engine)


@pytest.fixture(scope="session")
def docker(installed_engine, bases, pytestconfig):
    """The engine, with the image built. The image and its layers are kept, for the next run's sake."""
    engine = installed_engine
    engine.build(IMAGE, ROOT, "--build-arg", f"BASE={bases['python']}")
    added = int(engine.inspect(IMAGE, ".Size")) - int(engine.inspect(bases["python"], ".Size"))
    pytestconfig.stash[WHAT_RAN] = [
        engine("--version"),
        engine("compose", "version"),
        *(f"Base for {role}: {name}" for role, name in bases.items()),
        f"The image adds {added / 1e6:.0f} MB to its base.",
    ]
    with engine.ready_for_containers():
        yield engine


def pytest_terminal_summary(terminalreporter, config):
    for line in config.stash.get(WHAT_RAN, []):
        terminalreporter.write_line(line)
