"""Each pair's stored versions: kept, read back, and chosen for a price. Only this waits for the store."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from time import time
from typing import TYPE_CHECKING, Any, TypeVar

from app.core.diffusion.model import LocalStochasticVol
from app.core.errors import InputError
from app.core.market.pair import Pair
from app.core.vanna_volga.model import VannaVolga
from app.schemas.book import Pricing
from app.schemas.calibration import CalibrationRequest, FitRequest, PairModels
from app.schemas.fields import Warnings, notice
from app.schemas.models import Model
from app.schemas.trades import needs_grids
from app.service.requests.market import pair_of
from app.service.requests.models import (
    BEFORE_ANY_CALIBRATION,
    UNCALIBRATED,
    BothModels,
    ChosenModel,
    PairChoices,
    describe_model,
    model_in_request,
    version_asked,
)
from app.service.requests.parameters import (
    describe_parameters,
    dropped_warnings,
    parameter_warnings,
    read_parameters,
    vanna_volga_of,
)
from app.store import Calibration, Idempotency, IfMatch, Store, StoreError

if TYPE_CHECKING:  # slow to import, and the command has no use for it
    from app.schemas.compare import CompareRequest
    from app.schemas.price import PriceRequest
    from app.schemas.structure import StructureRequest

Outcome = TypeVar("Outcome")


@lru_cache(maxsize=1024)  # by the whole calibration, so never stale; most price requests come here
def _choices(calibration: Calibration) -> tuple[PairChoices, float]:
    """Its models, and when it was stored."""
    stored = calibration.parameters
    both = BothModels(vanna_volga_of(stored))
    if stored.mixing is not None:
        both = both._replace(hybrid=LocalStochasticVol(stored.mixing), mixing_source="calibration")
    hybrid_first = stored.default_model == "local_stochastic_vol"
    choices = PairChoices.of(both, calibration.version, hybrid_first=hybrid_first)
    return choices, calibration.created_at.timestamp()


def _once(key: str | None, pair: Pair, body: FitRequest | CalibrationRequest | None) -> Idempotency | None:
    """Only the fields that were sent tell changes apart, as a later release may add others."""
    if key is None:
        return None
    return Idempotency(key, f"{pair.code} {body and body.model_dump_json(exclude_unset=True)}")


def _is_vanna_volga(model: Model | None) -> bool:
    """The hybrid prices some trades in its place, and then the pair's stored mixing is needed too."""
    return model is not None and model.type == "vanna_volga"


class Versions:
    """A store that fails raises: it never falls back to the default parameters."""

    def __init__(self, store: Store, max_age_days: float) -> None:
        self._store, self._max_age_days = store, max_age_days

    async def _version(self, pair: Pair, version: int, field: str) -> Calibration:
        if (calibration := await self._store.get(pair, version)) is None:
            message = (
                f"{pair.code} has no version {version}. "
                f"GET /v1/calibrations/{pair.code}/versions lists those that it has."
            )
            raise InputError(f"{field}.calibration_version", message, "unknown_calibration_version")
        return calibration

    async def model_for(
        self,
        pair_code: str,
        model: Model | None,
        field: str = "model",
        *,
        with_both: bool = False,
        as_of: datetime | None = None,
    ) -> ChosenModel:
        """A model that the request gives in full needs no store, unless `with_both` asks for its `both`."""
        pair, changed_at = pair_of(pair_code, "market.pair"), None
        if model is not None and (chosen := model_in_request(model, field)) is not None and not with_both:
            return chosen
        if (version := version_asked(model)) is None:
            calibration, changed_at = await self._store.as_of(pair, as_of)
        else:
            calibration = await self._version(pair, version, field)
        if calibration is None:
            chosen = UNCALIBRATED.choose(model, field)
            return chosen._replace(as_of=changed_at) if changed_at else chosen
        choices, stored_at = _choices(calibration)
        chosen = choices.choose(model, field)
        is_used = chosen.version is not None or with_both
        warnings = self._age_warnings(calibration.version, stored_at, as_of) if is_used else []
        return chosen._replace(warnings=warnings, as_of=changed_at or BEFORE_ANY_CALIBRATION)

    async def model_of(self, body: "PriceRequest | StructureRequest") -> ChosenModel:
        """For a request on one market."""
        with_both, as_of = getattr(body, "with_model_risk", False), body.calibrations_as_of
        if _is_vanna_volga(body.model):
            with_both |= any(map(needs_grids, body.trades if hasattr(body, "trades") else [body.trade]))
        return await self.model_for(body.market.pair, body.model, with_both=with_both, as_of=as_of)

    async def models_to_compare(self, body: "CompareRequest") -> list[ChosenModel]:
        pair, models, as_of = body.market.pair, enumerate(body.models), body.calibrations_as_of
        on_grids = any(map(needs_grids, body.trades))
        return [
            await self.model_for(
                pair, model, f"models[{place}]", with_both=on_grids and _is_vanna_volga(model), as_of=as_of
            )
            for place, model in models
        ]

    async def models_by_pair(
        self, pairs: Mapping[str, bool], pricing: Pricing
    ) -> dict[str, ChosenModel | InputError]:
        """For a book, where a version that one pair lacks fails only that pair's trades.

        `pairs` says of each whether any of its trades is on a schedule or American.

        A calibration may change while the pairs are read one after another. So those that had not changed for
        a while are read again, as they were at the last change that was seen. The book's `run` names that
        moment.
        """
        models = {
            pair: await self._model_or_error(pair, pairs[pair], pricing, pricing.calibrations_as_of)
            for pair in pairs
        }
        changes = {pair: model.as_of for pair, model in models.items() if isinstance(model, ChosenModel)}
        last = max(changes.values(), default=BEFORE_ANY_CALIBRATION)
        for pair, changed_at in changes.items() if pricing.calibrations_as_of is None else ():
            if changed_at < last and (await self._store.as_of(pair_of(pair), last))[1] not in (
                None,
                changed_at,
            ):
                models[pair] = await self._model_or_error(pair, pairs[pair], pricing, last)
        return models

    async def _model_or_error(
        self, pair: str, on_grids: bool, pricing: Pricing, as_of: datetime | None
    ) -> ChosenModel | InputError:
        with_both = pricing.with_model_risk or (on_grids and _is_vanna_volga(pricing.model))
        try:
            return await self.model_for(pair, pricing.model, with_both=with_both, as_of=as_of)
        except InputError as error:
            return error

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
        beside = {name: report[name] for name in ("mixing", "mixing_by_expiry", "default_model")}
        fitted = read_parameters(CalibrationRequest(**describe_model(model), **beside))
        source["fit"] = {name: report[name] for name in report if name not in PairModels.model_fields}
        kept = await self._store.write(
            pair,
            fitted,
            source,
            if_match=if_match,
            if_none_match=if_none_match,
            once=_once(key, pair, request),
        )
        if kept.parameters != fitted:  # a repeat, which another processor or release fitted
            report = (await self._store.source(pair, kept.version) or {})["fit"]
        stored = {"pair": pair.code, "version": kept.version, "tag": kept.tag, "created_at": kept.created_at}
        warnings = report["warnings"] + await self._dropped(kept, request.model_fields_set)
        return stored | describe_parameters(kept.parameters) | report | {"warnings": warnings}

    async def keep(
        self,
        pair: Pair,
        model: CalibrationRequest,
        *,
        if_match: IfMatch = None,
        if_none_match: bool = False,
        key: str | None = None,
    ) -> dict[str, Any]:
        """`StoredVersion`."""
        given, once = read_parameters(model), _once(key, pair, model)
        kept = await self._store.write(pair, given, if_match=if_match, if_none_match=if_none_match, once=once)
        reply = self._describe(kept, is_current=True)
        return reply | {"warnings": reply["warnings"] + await self._dropped(kept, model.model_fields_set)}

    async def _dropped(self, kept: Calibration, sent: set[str]) -> Warnings:
        with suppress(StoreError):  # the change is made, and its reply must say so
            before = await self._store.get(kept.pair, kept.version - 1)
            if before is not None and before.retired_at is None:
                return dropped_warnings(before, kept.parameters, sent)
        return []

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
        aged = self._age_warnings(calibration.version, calibration.created_at.timestamp())
        return {
            "pair": calibration.pair.code,
            "version": calibration.version,
            "tag": calibration.tag,
            "format": calibration.format,
            "created_at": calibration.created_at,
            "retired_at": calibration.retired_at,
            "origin": "fit" if calibration.has_source else "manual",
            **describe_parameters(calibration.parameters),
            "warnings": parameter_warnings(calibration.parameters) + (aged if is_current else []),
        }

    def _age_warnings(self, version: int, stored_at: float, as_of: datetime | None = None) -> Warnings:
        now = min(time(), as_of.timestamp()) if as_of else time()
        if (days := (now - stored_at) / 86400) <= self._max_age_days:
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
