"""Waiting on a real server, and keeping it busy meanwhile."""

import threading
import time
from contextlib import contextmanager

import httpx


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.02)


@contextmanager
def steady_load(url, send, clients, most=50_000):
    """Yields the growing list of replies, and of errors in their place. No request is retried here."""
    outcomes, stop = [], threading.Event()

    def keep_sending():
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
            while not stop.wait(0.005) and len(outcomes) < most:
                try:
                    outcomes.append(send(client))
                except httpx.HTTPError as error:
                    outcomes.append(error)

    threads = [threading.Thread(target=keep_sending) for _ in range(clients)]
    for thread in threads:
        thread.start()
    try:
        yield outcomes
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def let_pass(outcomes, count=200):
    target = len(outcomes) + count
    wait_for(lambda: len(outcomes) >= target)
