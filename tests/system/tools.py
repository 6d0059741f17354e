"""The programs that the system tests run, and what they ask of every service."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from app.schemas.examples import KNOCK_OUT, MARKET
from tests.service import ROOT

PYTHON_TOOLS = Path(sys.prefix) / "system" / "bin"
SEARCH_PATH = os.pathsep.join([str(PYTHON_TOOLS), os.environ["PATH"], "/usr/sbin"])
SCHEMA = ROOT / "openapi" / "openapi.json"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())

WRITE_KEY = "key-of-the-system-tests"
READ_KEY = "key-that-only-reads"
AS_WRITER = {"Authorization": f"Bearer {WRITE_KEY}"}
PRICE_REQUEST = {"market": MARKET, "trade": KNOCK_OUT}
PARAMETERS = {"attenuation": "first_exit", "a": 0.42, "b": 0, "c": 0.42}


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tool(name):
    return shutil.which(name, path=SEARCH_PATH) or unavailable(f"{name} is not installed")


def run(*command, timeout=600, **options):
    """Returns all that the command printed."""
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=timeout, **options
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}"
    return done.stdout
