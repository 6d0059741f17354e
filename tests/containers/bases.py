"""The base images: the real ones where the engine has them, and otherwise stand-ins made from Debian."""

import os
import re
import tempfile
from pathlib import Path

from tests.service import ROOT
from tests.system.tools import COMPOSE, run, tool

REAL = {
    "python": re.search(r"ARG BASE=(\S+)", (ROOT / "Dockerfile").read_text())[1],
    "nginx": COMPOSE["services"]["nginx"]["image"],
    "redis": COMPOSE["services"]["redis"]["image"],
}
DEBIAN = "localhost/vv-pricer-test-debian"
PACKAGES = "python3,python3-venv,python-is-python3,ca-certificates,nginx,redis-server"


def base_images(engine):
    """Returns an image's name for each of python, nginx and redis."""
    if os.environ.get("PULL_IMAGES"):
        for name in REAL.values():
            engine("pull", name)
    return {role: name if engine.has_image(name) else stand_in(engine, role) for role, name in REAL.items()}


def stand_in(engine, role):
    if not engine.has_image(DEBIAN):
        import_debian(engine, DEBIAN)
    name, folder = f"{DEBIAN}-{role}", Path(__file__).parent
    recipe = folder / "stand-ins.Dockerfile"
    engine.build(name, folder, "--file", recipe, "--target", role, "--build-arg", f"ROOT={DEBIAN}")
    return name


def import_debian(engine, name):
    with tempfile.TemporaryDirectory() as folder:
        root, archive = Path(folder, "root"), Path(folder, "root.tar")
        options = ["--variant=minbase", f"--include={PACKAGES}"]
        run("nice", tool("debootstrap"), *options, "bookworm", root, timeout=1800)
        run("tar", "--create", "--file", archive, "--directory", root, "--exclude=*.deb", ".")
        engine("import", archive, name)
