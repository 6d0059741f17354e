"""The routes that take one market as JSON."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.counting import count_comparison, count_price, count_structure
from app.api.guards.errors import problems
from app.api.guards.places import heavy_request
from app.api.routing import JsonRoute, json_response
from app.api.state import state_of
from app.schemas.compare import CompareReply, CompareRequest, MixingReply, MixingRequest
from app.schemas.price import PriceReply, PriceRequest, StructurePriceRequest, StructureReply
from app.schemas.scenarios import ScenariosReply, ScenariosRequest
from app.schemas.smile import SmileReply, SmileRequest
from app.schemas.solve import SolveReply, SolveRequest
from app.schemas.trades import is_slow
from app.service.compare import compare, fit_mixing
from app.service.price import price, structure
from app.service.scenarios import scenarios
from app.service.smile import smile
from app.service.solve import solve

router = APIRouter(prefix="/v1", route_class=JsonRoute)
_ERRORS, _ERRORS_WITHOUT_STORE = problems(409, 413, 422, 503), problems(413, 422, 503)


def _counted(reply: dict[str, Any], count: Callable[[dict[str, Any]], None]) -> Response:
    count(reply)
    return json_response(reply)


def _count_legs(reply: dict[str, Any]) -> None:
    count_structure({"trades": reply["legs"], "warnings": reply["warnings"]})


async def _in_thread(request: Request, answer: Callable[[], Response]) -> Response:
    async with heavy_request(request):
        return await run_in_threadpool(answer)


@router.post("/price", name="price", tags=["pricing"], response_model=PriceReply, responses=_ERRORS)
async def post_price(body: PriceRequest, request: Request) -> Response:
    """Prices one trade, with its Greeks and how the price came about."""
    state = state_of(request)
    model = await state.versions.model_of(body)

    def answer() -> Response:
        return _counted(price(body, model, state.limits), count_price)

    if model.is_diffusion or body.with_model_risk or body.two_way or is_slow(body.trade):
        return await _in_thread(request, answer)
    # On the event loop: handing the work to a thread would take longer than doing it.
    return answer()


@router.post(
    "/structure", name="structure", tags=["pricing"], response_model=StructureReply, responses=_ERRORS
)
async def post_structure(body: StructurePriceRequest, request: Request) -> Response:
    """Prices the legs of a structure, each as /v1/price would, and adds them up."""
    state = state_of(request)
    model = await state.versions.model_of(body)
    return await _in_thread(request, lambda: _counted(structure(body, model, state.limits), _count_legs))


@router.post(
    "/smile", name="smile", tags=["pricing"], response_model=SmileReply, responses=_ERRORS_WITHOUT_STORE
)
async def post_smile(body: SmileRequest, request: Request) -> Response:
    """Gives the smile at one expiry: pillars, both kinds of butterfly, Ω, and points on the curve."""
    return json_response(smile(body))


@router.post("/scenarios", name="scenarios", tags=["risk"], response_model=ScenariosReply, responses=_ERRORS)
async def post_scenarios(body: ScenariosRequest, request: Request) -> Response:
    """Prices trades along one or two axes: spot, a quote, time, a strike or a barrier."""
    state = state_of(request)
    model = await state.versions.model_of(body)
    return await _in_thread(request, lambda: _counted(scenarios(body, model, state.limits), count_structure))


@router.post("/solve", name="solve", tags=["risk"], response_model=SolveReply, responses=_ERRORS)
async def post_solve(body: SolveRequest, request: Request) -> Response:
    """Finds the strike, barrier or implied volatility for a target premium, delta or touch probability.

    With no solution, the 422 has the code `no_solution` and gives the range that can be reached.
    """
    state = state_of(request)
    model = await state.versions.model_of(body)
    return await _in_thread(request, lambda: _counted(solve(body, model, state.limits), count_structure))


@router.post("/compare", name="compare", tags=["models"], response_model=CompareReply, responses=_ERRORS)
async def post_compare(body: CompareRequest, request: Request) -> Response:
    """Prices trades under several models and, given market prices, measures each by the paper's ε.

    A model that cannot price a trade gives an error for it, and spares the rest.
    """
    state = state_of(request)
    models = await state.versions.models_to_compare(body)
    return await _in_thread(request, lambda: _counted(compare(body, models, state.limits), count_comparison))


@router.post(
    "/mixing", name="fit_mixing", tags=["models"], response_model=MixingReply, responses=_ERRORS_WITHOUT_STORE
)
async def post_mixing(body: MixingRequest, request: Request) -> Response:
    """Fits the `mixing` of `local_stochastic_vol` to quotes, usually one-touches. Nothing is stored."""
    state = state_of(request)
    return await _in_thread(request, lambda: json_response(fit_mixing(body, state.limits)))
