"""Each pair's stored versions: kept, read back, and chosen for a price. Only this waits for the store."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from time import time
from typing import Any, TypeVar

from app.core.errors import InputError
from app.core.market.pair import Pair
from app.core.vanna_volga.model import VannaVolga
from app.schemas.calibration import CalibratedModel, FitRequest
from app.schemas.compare import CompareRequest
from app.schemas.fields import Warnings, notice
from app.schemas.models import Model
from app.service.calibrate import fit_reply, parameter_warnings
from app.service.shared.market import pair_of
from app.service.shared.models import (
    ChosenModel,
    describe_model,
    model_in_request,
    model_without_store,
    with_overrides,
)
from app.store import Calibration, Idempotency, IfMatch, Parameters, Store

Outcome = TypeVar("Outcome")


@lru_cache(maxsize=1024)  # by the whole calibration, so never stale; most price requests come here
def _as_chosen(calibration: Calibration) -> tuple[ChosenModel, float]:
    """The model, and when it was stored."""
    chosen = ChosenModel(_stored_model(calibration), "calibration", calibration.version)
    return chosen, calibration.created_at.timestamp()


def _stored_model(calibration: Calibration) -> VannaVolga:
    stored = calibration.parameters
    return VannaVolga(stored.attenuation, stored.a, stored.b, stored.c, stored.threshold)


def _parameters(model: VannaVolga | CalibratedModel) -> Parameters:
    return Parameters(model.attenuation, model.a, model.b, model.c, model.threshold)


def _once(key: str | None, pair: Pair, body: FitRequest | CalibratedModel | None) -> Idempotency | None:
    """Only the fields that were sent tell changes apart, as a later release may add others."""
    if key is None:
        return None
    return Idempotency(key, f"{pair.code} {body and body.model_dump_json(exclude_unset=True)}")


class Versions:
    """A store that fails raises: it never falls back to the default parameters."""

    def __init__(self, store: Store, max_age_days: float) -> None:
        self._store, self._max_age_days = store, max_age_days

    async def model_for(self, pair_code: str, model: Model | None, field: str = "model") -> ChosenModel:
        pair = pair_of(pair_code, "market.pair")
        if model is not None and (chosen := model_in_request(model, field)) is not None:
            return chosen
        asked = model if model is not None and model.type == "vanna_volga" else None
        if asked is None or asked.calibration_version is None:
            if (calibration := await self._store.current(pair)) is None:
                return model_without_store(asked, field)
        elif (calibration := await self._store.get(pair, asked.calibration_version)) is None:
            message = (
                f"{pair.code} has no version {asked.calibration_version}. "
                f"GET /v1/calibrations/{pair.code}/versions lists those that it has."
            )
            raise InputError(f"{field}.calibration_version", message, "unknown_calibration_version")
        chosen, stored_at = _as_chosen(calibration)
        if asked is not None and len(asked.model_fields_set) > 1:  # more than its type
            chosen = chosen._replace(core=with_overrides(_stored_model(calibration), asked))
        warnings = self._age_warnings(calibration.version, stored_at)
        return chosen._replace(warnings=warnings) if warnings else chosen

    async def models_to_compare(self, body: CompareRequest) -> list[ChosenModel]:
        pair, models = body.market.pair, enumerate(body.models)
        return [await self.model_for(pair, model, f"models[{place}]") for place, model in models]

    async def models_by_pair(
        self, pairs: Sequence[str], model: Model | None
    ) -> dict[str, ChosenModel | InputError]:
        """For a book, where a version that one pair lacks fails only that pair's trades."""
        models: dict[str, ChosenModel | InputError] = {}
        for pair in pairs:
            try:
                models[pair] = await self.model_for(pair, model)
            except InputError as error:
                models[pair] = error
        return models

    async def keep_fit(
        self,
        pair: Pair,
        request: FitRequest,
        model: VannaVolga,
        report: dict[str, Any],
        *,
        if_match: IfMatch = None,
        if_none_match: bool = False,
        key: str | None = None,
    ) -> dict[str, Any]:
        """`FitReply`. The market, the quotes and the report are kept beside the parameters."""
        source = request.model_dump(mode="json", include={"market", "quotes"}, exclude_unset=True)
        source["fit"] = report
        fitted, once = _parameters(model), _once(key, pair, request)
        kept = await self._store.write(
            pair, fitted, source, if_match=if_match, if_none_match=if_none_match, once=once
        )
        if kept.parameters != fitted:  # a repeat, which another processor or release fitted
            report = (await self._store.source(pair, kept.version) or {})["fit"]
        stored = {"version": kept.version, "tag": kept.tag, "created_at": kept.created_at}
        return fit_reply(pair, _stored_model(kept), report) | stored

    async def keep(
        self,
        pair: Pair,
        model: CalibratedModel,
        *,
        if_match: IfMatch = None,
        if_none_match: bool = False,
        key: str | None = None,
    ) -> dict[str, Any]:
        """`StoredVersion`."""
        given, once = _parameters(model), _once(key, pair, model)
        kept = await self._store.write(pair, given, if_match=if_match, if_none_match=if_none_match, once=once)
        return self._describe(kept, is_current=True)

    async def retire(self, pair: Pair, *, if_match: IfMatch = None, key: str | None = None) -> bool:
        """Whether there was a current version."""
        return await self._store.retire(pair, if_match=if_match, once=_once(key, pair, None)) is not None

    async def get(self, pair: Pair, version: int | None = None) -> dict[str, Any] | None:
        """`StoredVersion`: by default the current one."""
        found = await (self._store.current(pair) if version is None else self._store.get(pair, version))
        return None if found is None else self._describe(found, is_current=version is None)

    async def with_source(self, stored: dict[str, Any]) -> dict[str, Any]:
        """`StoredCalibration`, from a `StoredVersion`."""
        source = None
        if stored["origin"] == "fit":
            source = await self._store.source(Pair.of(stored["pair"]), stored["version"])
        return stored | {name: (source or {}).get(name) for name in ("market", "quotes", "fit")}

    async def history(self, pair: Pair) -> dict[str, Any] | None:
        """`History`."""
        if not (history := await self._store.history(pair)):
            return None
        current = history[-1].version if history[-1].retired_at is None else None
        versions = [self._describe(each, is_current=each.version == current) for each in history]
        return {"pair": pair.code, "current_version": current, "versions": versions}

    async def all_current(self) -> dict[str, Any]:
        """`CurrentCalibrations`."""
        found = await self._store.all_current()
        return {
            "calibrations": [self._describe(each, is_current=True) for each in found.calibrations],
            "unreadable": [
                {"pair": pair.code, "message": str(why)} for pair, why in found.unreadable.items()
            ],
        }

    def _describe(self, calibration: Calibration, *, is_current: bool) -> dict[str, Any]:
        model = _stored_model(calibration)
        aged = self._age_warnings(calibration.version, calibration.created_at.timestamp())
        return {
            "pair": calibration.pair.code,
            "version": calibration.version,
            "tag": calibration.tag,
            "format": calibration.format,
            "created_at": calibration.created_at,
            "retired_at": calibration.retired_at,
            "origin": "fit" if calibration.has_source else "manual",
            "model": describe_model(model),
            "warnings": parameter_warnings(model) + (aged if is_current else []),
        }

    def _age_warnings(self, version: int, stored_at: float) -> Warnings:
        if (days := (time() - stored_at) / 86400) <= self._max_age_days:
            return []
        message = (
            f"Version {version} of this pair's calibration is {days:.1f} days old, and the limit "
            f"is {self._max_age_days:g}. Calibrate it again."
        )
        return [notice("stale_calibration", message)]


def use_once(store: Store, max_age_days: float, use: Callable[[Versions], Awaitable[Outcome]]) -> Outcome:
    """Blocks, then closes the store. In a thread, since the caller's may be running an event loop already."""

    async def use_and_close() -> Outcome:
        try:
            return await use(Versions(store, max_age_days))
        finally:
            await store.close()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, use_and_close()).result()
