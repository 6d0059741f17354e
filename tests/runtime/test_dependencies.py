import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.service import ROOT

DECLARED = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
RANGES = {each.name: each.specifier for each in DECLARED}


@pytest.mark.parametrize("name", ["fastapi", "numba", "starlette", "uvicorn"])
def test_a_library_whose_internals_are_used_is_held_to_the_tested_series(name):
    tested = Version(version(name))
    assert tested in RANGES[name]
    assert f"{tested.major}.{tested.minor + 1}" not in RANGES[name]
