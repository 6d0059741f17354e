"""The fit against known parameters, and against SciPy working on the pricer alone."""

import numpy as np
import pytest
from scipy.optimize import curve_fit, minimize

from app.core.risk.book import price_book
from app.core.risk.calibration.response import Response, Structure
from app.core.vanna_volga.clamps import Clamp
from app.core.vanna_volga.model import VannaVolga
from app.service.replies.rows import clamp_codes
from tests.calibration_calls import abc, preview, warnings_of
from tests.pools import (
    MILD,
    STEEP,
    book_of,
    mixed_pool,
    model_made_quotes,
    one_touch,
    one_touches,
    paper_pool,
    sizes_of,
)

ATTENUATIONS = ("first_exit", "survival")
SHAPES = {
    "a_equals_c": lambda a: (a, 0.0, a),
    "b_c_half_a": lambda a: (a, a / 2, a / 2),
    "none": lambda a, b, c: (a, b, c),
}
KNOWN = {"a_equals_c": (0.62, 0.0, 0.62), "b_c_half_a": (0.72, 0.36, 0.36), "none": (0.54, 0.17, 0.52)}

every_attenuation = pytest.mark.parametrize("attenuation", ATTENUATIONS)
every_constraint = pytest.mark.parametrize("constraint", SHAPES)


def pricer_of(market, trades, attenuation, constraint):
    core, book = book_of(market, trades)
    shape = SHAPES[constraint]
    return lambda free: price_book(core, book, VannaVolga(attenuation, *shape(*free))).values["price"]


def error_of(market, quotes, attenuation, constraint):
    """ε as the paper writes it, as a function of the free parameters."""
    trades, mids = [quote["trade"] for quote in quotes], np.array([quote["mids"] for quote in quotes])
    prices, means = pricer_of(market, trades, attenuation, constraint), mids.mean(axis=1)
    spreads = np.maximum(np.ptp(mids, axis=1), 1e-4 * sizes_of(market, trades))
    return lambda free: np.sum(((prices(free) - means) / spreads) ** 2)


@pytest.mark.parametrize("ramp", ["linear", "smooth"])
def test_the_fits_own_prices_are_the_pricers_under_every_clamp(warm, ramp):
    random, seen = np.random.default_rng(1), set()
    for market in (MILD, STEEP):
        trades = mixed_pool(market, random, 300)
        core, book = book_of(market, trades)
        held = VannaVolga(ramp=ramp)
        structure = Structure(price_book(core, book, held, explain=True), held)
        for attenuation in ATTENUATIONS:
            points = random.normal(size=(8, 3)) * np.geomspace(0.3, 100, 8)[:, None]
            for point, prices in zip(points, Response(structure, attenuation).prices(points), strict=True):
                values = price_book(core, book, VannaVolga(attenuation, *point, ramp=ramp)).values
                assert np.abs((prices - values["price"]) / sizes_of(market, trades)).max() < 1e-12
                seen.update(clamp_codes(int(np.bitwise_or.reduce(values["clamps"]))))
    assert seen >= {clamp.code for clamp in Clamp} - {"vanilla_floor", "digital_floor", "digital_cap"}


@every_attenuation
@every_constraint
@pytest.mark.parametrize("pool", [one_touches, paper_pool])
def test_known_parameters_come_back(api, pool, attenuation, constraint):
    quotes = model_made_quotes(MILD, pool(MILD), VannaVolga(attenuation, *KNOWN[constraint]))
    reply = preview(api, MILD, quotes, attenuation=attenuation, constraint=constraint)

    assert abc(reply["model"]) == pytest.approx(KNOWN[constraint], abs=1e-12)
    assert reply["error"] < 1e-18
    assert all(each["inside_spread"] for each in reply["residuals"])
    assert ("overfitting" in warnings_of(reply)) == (constraint == "none" and pool is one_touches)


@every_attenuation
@every_constraint
@pytest.mark.parametrize("threshold", [0.9, 0.7])
def test_known_parameters_come_back_on_the_ramp(api, attenuation, constraint, threshold):
    call = {"type": "knock_out", "option": "call", "strike": 1.09}
    far = [touch | call for touch in one_touches(MILD, (0.04, 0.08))]
    model = VannaVolga(attenuation, *KNOWN[constraint], threshold)
    quotes = model_made_quotes(MILD, far + one_touches(MILD, (0.5,))[:1], model)
    reply = preview(api, MILD, quotes, attenuation=attenuation, constraint=constraint, threshold=threshold)

    assert all(api.price(MILD, trade, reply["model"])["explain"]["gamma"] > threshold for trade in far)
    assert abc(reply["model"]) == pytest.approx(KNOWN[constraint], abs=1e-10)


@every_attenuation
@every_constraint
def test_known_parameters_come_back_where_clamps_bind(api, attenuation, constraint):
    known = 2 * np.array(KNOWN[constraint])
    trades = mixed_pool(STEEP, np.random.default_rng(7), 40) + one_touches(STEEP, (0.02, 0.1, 0.5))
    quotes = model_made_quotes(STEEP, trades, VannaVolga(attenuation, *known))
    reply = preview(api, STEEP, quotes, attenuation=attenuation, constraint=constraint)

    assert sum(bool(each["clamps"]) for each in reply["residuals"]) >= 5
    assert abc(reply["model"]) == pytest.approx(known, abs=1e-10)


@pytest.mark.parametrize("seed", range(18))
def test_no_start_takes_a_general_minimiser_lower(api, seed):
    random = np.random.default_rng(seed)
    market, attenuation, constraint = (
        (STEEP, MILD)[seed % 6 == 0],
        ATTENUATIONS[seed % 2],
        [*SHAPES][seed % 3],
    )
    trades = [trade for trade in mixed_pool(market, random, 12) if "window" not in trade]
    model = VannaVolga(attenuation, *random.uniform(0, 1.5, 3))
    quotes = model_made_quotes(market, trades + paper_pool(market)[::5], model, noise=0.01, random=random)
    reply = preview(api, market, quotes, attenuation=attenuation, constraint=constraint)

    error, size = error_of(market, quotes, attenuation, constraint), 3 if constraint == "none" else 1
    options = {"xatol": 1e-6, "fatol": 1e-8}
    starts = sorted(random.uniform(-1, 3, (40, size)), key=error)[:9:4]
    best = min(
        (minimize(error, x, method="Nelder-Mead", options=options) for x in starts), key=lambda x: x.fun
    )
    ours = abc(reply["model"])[:size]
    assert reply["error"] == pytest.approx(error(ours), rel=1e-10)
    assert reply["error"] <= best.fun * (1 + 1e-9)
    assert ours == pytest.approx(best.x, abs=1e-4)


def test_a_local_minimum_beside_the_unclamped_answer_is_passed_over(api):
    """One tight quote pulls a down; but its error stops growing at its clamp, and the rest agree on 1.4."""
    odd = one_touch(STEEP, 1.0, 0.15, 1)
    quotes = model_made_quotes(STEEP, one_touches(STEEP, (0.3, 0.4))[1::2], VannaVolga(a=1.4, c=1.4))
    quotes.append({"trade": odd, "mids": [0.088, 0.09, 0.092]})
    error = error_of(STEEP, quotes, "first_exit", "a_equals_c")
    grid = np.linspace(0, 2, 201)
    errors = np.array([error([a]) for a in grid])
    minima = grid[1:-1][(errors[1:-1] < errors[:-2]) & (errors[1:-1] < errors[2:])]

    assert len(minima) == 2
    assert preview(api, STEEP, quotes)["model"]["a"] == pytest.approx(1.4, abs=1e-9)


@every_constraint
def test_a_minimum_on_a_kink_is_found(api, constraint):
    """A quote beyond its bound pulls the fit up to its clamp and no further."""
    odd = one_touch(STEEP, 1.0, 0.15, 1)
    quotes = model_made_quotes(STEEP, one_touches(STEEP)[1::2], VannaVolga(a=0.2, c=0.2))
    quotes.append({"trade": odd, "mids": [-0.0101, -0.01, -0.0099]})
    reply = preview(api, STEEP, quotes, constraint=constraint)

    error = error_of(STEEP, quotes, "first_exit", constraint)
    ours = np.array(abc(reply["model"])[: 3 if constraint == "none" else 1])
    best = minimize(error, ours + 0.01, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-9})
    unclamped = VannaVolga("first_exit", *abc(reply["model"]), clamped=False)
    assert price_book(*book_of(STEEP, [odd]), unclamped).values["price"][0] == pytest.approx(
        reply["residuals"][-1]["price"], abs=1e-7
    )
    assert api.price(STEEP, odd, reply["model"] | {"a": ours[0] + 1e-4})["explain"]["clamps"]
    assert reply["error"] <= best.fun * (1 + 1e-9)


@every_constraint
@pytest.mark.parametrize("count", [4, 16])
def test_standard_errors_are_those_of_a_weighted_regression(api, constraint, count):
    trades = one_touches(MILD)[:: 5 if count == 4 else 1]
    quotes = model_made_quotes(MILD, trades, VannaVolga(), noise=2e-4, random=np.random.default_rng(3))
    vanilla = {"trade": {"type": "vanilla", "option": "put", "strike": 1, "expiry_years": 1}, "mids": [0.5]}
    reply = preview(api, MILD, [*quotes, vanilla], constraint=constraint)

    prices, mids = (
        pricer_of(MILD, trades, "first_exit", constraint),
        np.array([each["mids"] for each in quotes]),
    )
    start = [0.5] * (3 if constraint == "none" else 1)
    best, covariance = curve_fit(lambda _, *x: prices(x), None, mids.mean(1), start, np.ptp(mids, axis=1))
    assert abc(reply["model"]) == pytest.approx(SHAPES[constraint](*best), abs=1e-5)
    expected = SHAPES[constraint](*np.sqrt(np.diag(covariance)))
    assert abc(reply["standard_errors"]) == pytest.approx(expected, rel=1e-3)
    assert warnings_of(reply)["uninformative_quotes"].startswith(f"quotes[{count}]:")


def test_the_four_configurations_are_each_fitted(api):
    quotes = model_made_quotes(
        STEEP, paper_pool(STEEP), VannaVolga(), noise=0.002, random=np.random.default_rng(4)
    )
    listed = preview(api, STEEP, quotes, constraint="none")["configurations"]

    assert [(each["configuration"], each["attenuation"], each["constraint"]) for each in listed] == [
        (1, "survival", "b_c_half_a"),
        (2, "first_exit", "b_c_half_a"),
        (3, "survival", "a_equals_c"),
        (4, "first_exit", "a_equals_c"),
    ]
    for each in listed:
        error = error_of(STEEP, quotes, each["attenuation"], each["constraint"])
        best = minimize(error, [0.5], method="Nelder-Mead", options={"xatol": 1e-7})
        assert (each["error"], each["a"]) == pytest.approx((best.fun, best.x[0]), rel=1e-6)
