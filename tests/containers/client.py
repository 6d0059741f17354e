"""The service at a port that a container publishes on loopback."""

import httpx

from tests.load import wait_for
from tests.service import Calls
from tests.system.tools import AS_WRITER, PARAMETERS

CALIBRATION = "/v1/calibrations/EURUSD"


class Published(Calls):
    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"

    def request(self, method, path, **options):
        return httpx.request(method, self.url + path, timeout=120, trust_env=False, **options)

    def wait_until(self, probe="/health/ready"):
        def answers():
            try:
                return self.get(probe).status_code == 200
            except httpx.TransportError:
                return False

        wait_for(answers, 120)
        return self

    def calibrate(self, a):
        """Returns the new version's number."""
        reply = self.request("PUT", CALIBRATION, json=PARAMETERS | {"a": a}, headers=AS_WRITER)
        return reply.raise_for_status().json()["version"]

    def history(self):
        return self.get(f"{CALIBRATION}/versions").raise_for_status().json()
