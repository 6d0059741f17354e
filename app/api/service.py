"""What the routes share: the settings, the store, the metrics, and whether the kernels are ready."""

import asyncio
from dataclasses import dataclass, field

from fastapi import Request

from app.runtime.metrics import Metrics
from app.settings import Settings
from app.store import Store


@dataclass
class Service:
    settings: Settings
    store: Store
    metrics: Metrics = field(default_factory=Metrics)
    warm: bool = False
    stopping: bool = False
    heavy_requests: int = 0
    waiting_requests: int = 0
    place_left: asyncio.Event = field(default_factory=asyncio.Event)


def service_of(request: Request) -> Service:
    service: Service = request.scope["vv.service"]
    return service
