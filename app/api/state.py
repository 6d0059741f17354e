"""What one worker's routes share."""

import asyncio

from fastapi import Request

from app.runtime.lifecycle import Lifecycle
from app.runtime.metrics import Metrics
from app.schemas.limits import Limits
from app.service.versions import Versions
from app.settings import Settings
from app.store import Store


class State:
    def __init__(self, settings: Settings, store: Store, metrics: Metrics, lifecycle: Lifecycle) -> None:
        self.settings, self.store, self.metrics, self.lifecycle = settings, store, metrics, lifecycle
        self.limits, self.versions = Limits.of(settings), Versions(store, settings.calibration_max_age_days)
        self.heavy_requests = self.waiting_requests = self.waiting_for_kernels = 0
        self.place_left = asyncio.Event()


def state_of(request: Request) -> State:
    state: State = request.scope["vv.state"]
    return state
