"""Each pair's parameters: fitted or set, read back, and retired."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.convertors import StringConvertor, register_url_convertor

from app.api.guards.errors import ApiError, problems
from app.api.guards.places import heavy_request
from app.api.preconditions import (
    IfAbsentHeader,
    IfChangedHeader,
    IfMatchHeader,
    KeyHeader,
    checked_key,
    etag,
    must_be_absent,
    names_version,
    versions_in,
)
from app.api.routing import JsonRoute, json_response
from app.api.state import state_of
from app.core.market.pair import Pair
from app.schemas.calibration import (
    CalibrationRequest,
    CurrentCalibrations,
    FitReply,
    FitRequest,
    History,
    StoredCalibration,
    StoredVersion,
)
from app.service.calibrate import fit_quotes, fit_reply
from app.service.requests.market import read_pair


class _PairSegment(StringConvertor):
    """Lets EUR/USD through: even as %2F, its slash is decoded before routing."""

    regex = "[A-Za-z]{3}/[A-Za-z]{3}|[^/]+"


register_url_convertor("pair", _PairSegment())
router = APIRouter(prefix="/v1/calibrations", tags=["calibration"], route_class=JsonRoute)

PairInPath = Annotated[str, Path(description="Ccy1Ccy2, either way round.", examples=["USDCHF"])]
_TAGGED: dict[int | str, dict[str, Any]] = {
    200: {"headers": {"ETag": {"description": "The version, in quotes.", "schema": {"type": "string"}}}}
}
_WRITES = _TAGGED | problems(409, 412, 413, 422, 503)
_READS = problems(404, 409, 422, 503)


def _not_found(pair: Pair, what: str = "current calibration") -> ApiError:
    message = (
        f"{pair.code} has no {what}. POST quotes or PUT parameters to /v1/calibrations/{pair.code} to make "
        "one; its /versions lists any earlier ones."
    )
    return ApiError(404, "calibration_not_found", message)


@router.post("/{pair:pair}", response_model=FitReply, responses=_WRITES)
async def calibrate(
    pair: PairInPath,
    body: FitRequest,
    request: Request,
    if_match: IfMatchHeader = None,
    if_none_match: IfAbsentHeader = None,
    idempotency_key: KeyHeader = None,
) -> Response:
    """Fits a, b and c to quoted prices and, unless `store` is false, makes them the pair's next version."""
    state, named, absent = state_of(request), read_pair(pair), must_be_absent(if_none_match)
    async with heavy_request(request):
        model, report = await run_in_threadpool(fit_quotes, body, named, state.limits.work)
    if not body.store:
        return json_response(fit_reply(named, model, report))
    reply = await state.versions.keep_fit(
        named,
        body,
        model,
        report,
        if_match=versions_in(if_match),
        if_none_match=absent,
        key=checked_key(idempotency_key),
    )
    return json_response(reply, headers=etag(reply["version"]))


@router.put("/{pair:pair}", response_model=StoredVersion, responses=_WRITES)
async def set_calibration(
    pair: PairInPath,
    body: CalibrationRequest,
    request: Request,
    if_match: IfMatchHeader = None,
    if_none_match: IfAbsentHeader = None,
    idempotency_key: KeyHeader = None,
) -> Response:
    """Makes these parameters the pair's next version."""
    versions, absent = state_of(request).versions, must_be_absent(if_none_match)
    reply = await versions.keep(
        read_pair(pair),
        body,
        if_match=versions_in(if_match),
        if_none_match=absent,
        key=checked_key(idempotency_key),
    )
    return json_response(reply, headers=etag(reply["version"]))


@router.get("", response_model=CurrentCalibrations, responses=problems(409, 503))
async def list_calibrations(request: Request) -> Response:
    """Gives every pair's current version."""
    return json_response(await state_of(request).versions.all_current())


@router.get(
    "/{pair:pair}",
    response_model=StoredCalibration,
    responses=_TAGGED | _READS | {304: {"description": "The version in If-None-Match is still current."}},
)
async def get_calibration(
    pair: PairInPath, request: Request, if_none_match: IfChangedHeader = None
) -> Response:
    """Gives the pair's current version, with the market and quotes that it came from."""
    versions, named = state_of(request).versions, read_pair(pair)
    if (current := await versions.get(named)) is None:
        raise _not_found(named)
    # A cache would ask by the ETag, which an emptied store gives to other parameters.
    headers = {**etag(current["version"]), "Cache-Control": "no-cache, no-store"}
    # The client's copy of a version that has since gone stale lacks the warning.
    is_stale = any(warning["code"] == "stale_calibration" for warning in current["warnings"])
    if names_version(if_none_match, current["version"], current["tag"]) and not is_stale:
        return Response(status_code=304, headers=headers)
    return json_response(await versions.with_source(current), headers=headers)


@router.delete("/{pair:pair}", status_code=204, responses=_READS | problems(412))
async def retire_calibration(
    pair: PairInPath, request: Request, if_match: IfMatchHeader = None, idempotency_key: KeyHeader = None
) -> Response:
    """Retires the current version, which leaves the pair on the default parameters. The history is kept."""
    named, key = read_pair(pair), checked_key(idempotency_key)
    if not await state_of(request).versions.retire(named, if_match=versions_in(if_match), key=key):
        raise _not_found(named)
    return Response(status_code=204)


@router.get("/{pair:pair}/versions", response_model=History, responses=_READS)
async def list_calibration_versions(pair: PairInPath, request: Request) -> Response:
    """Gives every version of the pair's calibration, oldest first."""
    named = read_pair(pair)
    if (history := await state_of(request).versions.history(named)) is None:
        raise _not_found(named, "calibration")
    return json_response(history)


@router.get("/{pair:pair}/versions/{version}", response_model=StoredCalibration, responses=_READS)
async def get_calibration_version(
    pair: PairInPath, version: Annotated[int, Path(description="From 1.", examples=[1])], request: Request
) -> Response:
    """Gives one version, whether current, superseded or retired, with its market and quotes."""
    versions, named = state_of(request).versions, read_pair(pair)
    if (found := await versions.get(named, version)) is None:
        raise _not_found(named, "such version")
    return json_response(await versions.with_source(found))
