"""Trades that are priced as other trades: a strip as one for each of its dates."""

import numpy as np

from app.core.jit.compiled import Indices, Records
from app.core.portfolio.contracts import Contracts, convert_notionals


def dates_of_strips(contracts: Contracts, rows: Indices) -> tuple[Contracts, Indices]:
    """A contract for each date of these strips, and the row that each belongs to."""
    places = contracts.terms["schedule"][rows].tolist()
    schedules = {place: contracts.schedules[place] for place in places}
    counts = [len(schedule.maturities) for schedule in schedules.values()]
    firsts = dict(zip(schedules, np.cumsum([0, *counts]).tolist(), strict=False))
    dates: list[Records] = []
    for row, place in zip(rows.tolist(), places, strict=True):
        schedule = schedules[place]
        terms = contracts.terms[row : row + 1].repeat(len(schedule.maturities))
        terms["family"], terms["maturity"] = schedule.family, firsts[place] + np.arange(len(terms))
        # Once a ladder or a search has moved the strike, every date has that one.
        if schedule.strikes and terms["strike"][0] == np.mean(schedule.strikes):
            terms["strike"] = schedule.strikes
        dates.append(terms)
    terms = np.concatenate(dates)
    terms["premium"], terms["schedule"] = 0.0, -1
    convert_notionals(terms)
    maturities = np.concatenate([schedule.maturities for schedule in schedules.values()])
    cuts = [schedule.cut for schedule in schedules.values() for _ in schedule.maturities]
    owners = rows.repeat([len(each) for each in dates])
    return Contracts(contracts.pair, terms, maturities, cuts, contracts.read_at), owners
