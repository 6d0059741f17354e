"""The walk-through in examples/."""

import os
import re
import subprocess
import sys

import pytest

from tests.calibration_calls import PATH, put
from tests.service import ROOT, listening


def walk_through(api):
    with listening(api) as url:
        command = [sys.executable, ROOT / "examples" / "calibrate.py", url]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"no_proxy": "*"})


def test_the_walk_through_goes_from_quotes_to_a_price(new_api):
    run = walk_through(new_api)
    assert (run.returncode, run.stderr) == (0, "")
    prices = dict(re.findall(r"^(\w+): (\S+) CHF", run.stdout, re.MULTILINE))
    assert prices["Before"] == prices["Retired"] != prices["After"] == prices["Reproduced"]
    stored = new_api.get(f"{PATH}/versions/1").json()
    assert stored["model"]["a"] == pytest.approx(0.42, abs=0.03)
    assert all(quote["trade"]["id"].startswith("model-made") for quote in stored["quotes"])


def test_the_walk_through_spares_a_desks_calibration(new_api):
    put(new_api)
    assert "Nothing was changed" in walk_through(new_api).stderr
    assert new_api.get(PATH).json()["version"] == 1
