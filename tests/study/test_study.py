"""A reduced study, and the full one's pool."""

from collections import Counter

import numpy as np
import pytest

from study.__main__ import RESULTS, write_page
from study.pool import MARKETS, PAPER_PRODUCTS, Design, pool_of
from study.run import MIXINGS, study_pair
from study.weights import Sample, fit_weights, sample

USDCHF, USDJPY = MARKETS


@pytest.fixture(scope="module")
def outcome(warm):
    return study_pair(USDCHF, Design(["3M"], (0.2, 0.5, 0.8), (0.3, 0.7), (0.5,)))


@pytest.fixture(scope="module")
def unseen(warm):
    return sample(3, 24)


def test_the_warning_picks_out_far_off_prices_on_markets_that_it_was_not_fitted_to(unseen):
    errors = np.abs(unseen.hybrid - unseen.price)
    assert unseen.warned[errors > 0.03].mean() >= 0.95
    assert unseen.warned[(errors > 0.003) & (errors > 0.4 * unseen.premium)].mean() >= 0.8
    assert unseen.warned[errors < 0.01].mean() <= 0.2


def test_the_fit_finds_weights_that_were_put_in():
    random, put_in = np.random.default_rng(0), [0.9, -0.5, 0.7, 0.3, 0.5, 0.2, 0.6, 0.5, 0.3, 1.2, 0.4, 0.0]
    terms, flat = random.normal(0, 0.02, (20_000, 12)), np.full(20_000, 0.5)
    misses = 0.1 * terms[:, 0] * random.choice([-1, 1], 20_000)
    bias, doubt = fit_weights(Sample(flat, flat, flat + terms @ put_in + misses, terms, None, None, None))
    assert bias == pytest.approx(put_in, abs=0.011)
    assert doubt == pytest.approx([0.2] + [0] * 11, abs=0.011)


def test_the_pool_is_the_papers(api):
    pool = pool_of(USDJPY, Design(["1Y"]))
    assert Counter(each.product for each in pool) == {
        "RKO": 8,
        "OT": 8,
        "DKO": 10,
        "DOT": 10,
        "KO": 8,
        "KI": 8,
    }
    for each in pool:
        explain = api.price(USDJPY, each.trade, with_greeks=False)["explain"]
        assert explain["touch_probability"] == pytest.approx(each.chance, abs=1e-8)


def test_an_error_is_measured_against_the_three_mixings(api, outcome):
    row = outcome.rows({"RKO"})[0]
    models = [{"type": "heston"}, *({"type": "local_stochastic_vol", "mixing": each} for each in MIXINGS)]
    heston, *mids = (
        api.price(USDCHF, outcome.pool[row].trade, each, with_greeks=False)["price"] for each in models
    )
    miss, measured = heston - sum(mids) / 3, outcome.models["Heston"]
    assert measured.misses[row] == pytest.approx(100 * miss / USDCHF["spot"])
    assert measured.in_spreads[row] == pytest.approx(miss / (max(mids) - min(mids)))


def test_each_fit_is_best_on_its_own_quotes(outcome):
    def error(name, products):
        return sum(outcome.models[name].in_spreads[outcome.rows(products)] ** 2)

    assert error("VV configuration 4", {"OT"}) < error("VV uncalibrated", {"OT"})
    for number in (2, 4):
        assert error("VV global, first exit", PAPER_PRODUCTS) < error(
            f"VV configuration {number}", PAPER_PRODUCTS
        )


def test_the_page_keeps_its_introduction_and_gets_new_results(outcome, unseen, tmp_path):
    page = tmp_path / "study.md"
    page.write_text(f"Kept.\n\n{RESULTS}\nStale.\n")
    write_page(page, [outcome], unseen)
    text = page.read_text(encoding="utf-8")
    assert text.startswith("Kept.")
    assert f"of {np.sum(np.abs(unseen.hybrid - unseen.price) > 0.03)} |" in text
    assert "Stale" not in text
    assert all(text.count(f"| {name} |") == 2 for name in outcome.models)
    assert (tmp_path / "study" / "usdchf-3m.png").read_bytes().startswith(b"\x89PNG")
