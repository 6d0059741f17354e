"""The container engine that is installed: Podman, or else Docker."""

import ctypes
import os
import shutil
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.load import wait_for
from tests.system.tools import run, tool

# The image, and every container, network and volume of these tests, has a name that begins with this.
NAME = "vv-pricer-test"
IMAGE = f"localhost/{NAME}"

CLONE_NEWNET = 0x40000000
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
HAS_SYSTEMD = Path("/run/systemd/system").exists()

# Podman's defaults need systemd, and higher limits than a small virtual machine allows.
PODMAN_SETTINGS = """
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
"""

# With Podman, this script is `docker`, so that the manual's commands run as they are written.
DOCKER_SCRIPT = """#!/bin/sh
if [ "$1" = compose ]; then
  shift
  exec "{compose}" "$@"
fi
exec "{podman}" "$@"
"""


class Engine:
    def __init__(self, folder):
        self.is_podman = shutil.which("podman") is not None
        self.env = dict(os.environ)
        self._socket = folder / "podman.sock"
        if not self.is_podman:
            tool("docker")
            return
        (folder / "containers.conf").write_text(PODMAN_SETTINGS)
        (folder / "config.json").write_text("{}")  # in DOCKER_CONFIG, so that the user's own is not read
        script = folder / "docker"
        script.write_text(DOCKER_SCRIPT.format(compose=tool("docker-compose"), podman=tool("podman")))
        script.chmod(0o755)
        self.env |= {
            "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
            "CONTAINERS_CONF": str(folder / "containers.conf"),
            "BUILDAH_FORMAT": "docker",  # the default format drops HEALTHCHECK
            "DOCKER_HOST": f"unix://{self._socket}",
            "DOCKER_CONFIG": str(folder),
            "DOCKER_BUILDKIT": "0",  # Podman has no BuildKit
        }

    def __call__(self, *arguments, **options):
        """Runs `docker` with these arguments, and returns its standard output."""
        done = self.attempt(*arguments, **options)
        assert done.returncode == 0, f"{arguments}\n{done.stdout}\n{done.stderr}"
        return done.stdout.strip()

    def attempt(self, *arguments, **options):
        command = ["docker", *arguments]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=600, **options)

    def has_image(self, name):
        return self.attempt("image", "inspect", name).returncode == 0

    def inspect(self, name, field):
        return self("inspect", "--format", f"{{{{{field}}}}}", name)

    def build(self, name, context, *options):
        """Pulls nothing. The build has this machine's network, and under Podman its certificates too."""
        own = ["--pull=false"]
        if self.is_podman:
            own = ["--pull=never"]
            if certificates := os.environ.get("SSL_CERT_FILE"):
                own += ["--volume", f"{certificates}:{CERTIFICATES}:ro"]
        command = ["nice", "docker", "build", "--network=host", *own, *options, "--tag", name, context]
        run(*command, env=self.env, timeout=3600)

    @contextmanager
    def ready_for_containers(self):
        """Provides what Docker's daemon would: a socket for Compose, and the running of health checks."""
        with ExitStack() as stack:
            if self.is_podman:
                if os.geteuid() == 0:
                    stack.enter_context(_private_network())
                stack.enter_context(self._serving_socket())
                if not HAS_SYSTEMD:
                    stack.enter_context(self._checking_health())
            yield

    @contextmanager
    def _serving_socket(self):
        command = ["podman", "system", "service", "--time=0", self.env["DOCKER_HOST"]]
        with subprocess.Popen(command, env=self.env) as service:
            try:
                wait_for(self._socket.exists)
                yield
            finally:
                service.terminate()

    @contextmanager
    def _checking_health(self):
        """Podman leaves the timing of health checks to systemd, so here a thread runs them."""
        stop = threading.Event()

        def check_those_starting():
            filters = ["--filter", f"name={NAME}", "--filter", "health=starting"]
            while not stop.wait(1):
                for container in self.attempt("ps", "--quiet", *filters).stdout.split():
                    self.attempt("healthcheck", "run", container)

        thread = threading.Thread(target=check_those_starting)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@contextmanager
def _private_network():
    """Moves this thread, and all that it starts, to a new network namespace.

    Podman as root turns on forwarding and adds firewall rules. There, they leave the machine's own alone.
    """
    libc = ctypes.CDLL(None, use_errno=True)  # os.unshare and os.setns need Python 3.12
    with Path("/proc/thread-self/ns/net").open() as original:
        assert libc.unshare(CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
        try:
            run(tool("ip"), "link", "set", "lo", "up")
            yield
        finally:
            assert libc.setns(original.fileno(), CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
