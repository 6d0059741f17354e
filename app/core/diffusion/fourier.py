"""Heston's European prices, from the characteristic function. Undiscounted, per unit of forward."""

import math
from typing import NamedTuple

import numpy as np

from app.core.diffusion.model import HestonParameters
from app.core.diffusion.pillars import out_of_the_money
from app.core.diffusion.variance import mean_variance
from app.core.errors import InputError
from app.core.jit.compiled import Floats, compiled, inlined, kernel
from app.core.jit.elementary import complex_exp, complex_log, complex_sqrt, exp, rotation, squared_modulus
from app.core.jit.lanes import WIDTH, Lanes, complex_of, if_less, lane, load, parts_of, store, table, total
from app.core.jit.normal import cdf

VANILLA, DIGITAL = range(2)


class Rule(NamedTuple):
    """Gauss-Legendre's, for one panel."""

    nodes: Floats
    weights: Floats
    radians: float
    """That a panel may span. It is more where the integrand has died down."""
    panels: int
    """At most."""
    negligible: float
    """The logarithm of the integrand's size at which the panels end."""


_TO_ROUNDING = Rule(*np.polynomial.legendre.leggauss(2 * WIDTH), 12.0, 20_000, -32.0)
FOR_FITS = Rule(*np.polynomial.legendre.leggauss(WIDTH), 5.0, 4_000, -22.0)


@inlined
def _parameters(trials: Floats, n: int) -> HestonParameters:
    return HestonParameters(trials[n, 0], trials[n, 1], trials[n, 2], trials[n, 3], trials[n, 4])


@inlined
def _coefficients(u: Lanes, years: float, parameters: HestonParameters) -> tuple[Lanes, Lanes]:
    """C and D in ln E[exp((½ + iu)·ln(S_T/F))] = θ·C + v₀·D. Neither depends on θ or v₀.

    The form is that of Albrecher et al. (2007), with no division by ξ.
    """
    _, kappa, _, xi, rho = parameters
    q = u * u + 0.25
    b = complex_of(kappa - 0.5 * rho * xi, -rho * xi * u)
    d = complex_sqrt(b * b + xi * xi * q)
    root = -1.0 * q / (b + d)
    dt = d * years
    decayed = if_less(
        squared_modulus(dt), 1e-8, dt * (1.0 - dt * (0.5 - dt * (1.0 / 6.0))), 1.0 - complex_exp(-1.0 * dt)
    )
    half_span = 0.5 * decayed / d
    w = xi * xi * root * half_span
    series = 1.0 - w * (0.5 - w * (1.0 / 3.0 - w * (0.25 - 0.2 * w)))
    log_ratio = if_less(squared_modulus(w), 1e-5, series, complex_log(1.0 + w) / w)
    return kappa * root * (years - 2.0 * half_span * log_ratio), -1.0 * q * half_span / (1.0 + w)


@compiled
def european_prices(trials: Floats, years: float, moneyness: Floats, rule: Rule) -> Floats:
    """[trial, strike, kind]: out-of-the-money vanillas and digital calls. NaN if they do not converge.

    Each row of `trials` is a set of parameters, close to the first. A vanilla is Black's price at the mean
    variance plus e^(k/2)/π · ∫₀^∞ Re[e^(−iuk)·(φ_Black − φ)(u − i/2)] / (u² + ¼) du (Lewis 2001), and the
    digital is minus its derivative in the strike. Gauss-Legendre panels double in width until the
    integrand's oscillation limits them. The first is no wider than the distance to a moment's explosion.
    """
    first = _parameters(trials, 0)
    variance, strikes, farthest = years * mean_variance(first, 0.0, years), len(moneyness), 0.0
    for k in moneyness:
        farthest = max(farthest, abs(k))
    sums, excess = table(len(trials) * strikes, 2 * WIDTH), table(len(trials), 2 * WIDTH)
    start, width = 0.0, max(1.5, 2.0 / (first.vol_of_vol * years + math.sqrt(variance) + farthest))
    exponent, converged = 0.0j, False
    for _ in range(rule.panels):
        previous = exponent
        for node in range(0, len(rule.nodes), WIDTH):
            u = start + 0.5 * width * (1.0 + load(rule.nodes, node))
            q = u * u + 0.25
            weight, black = 0.5 / math.pi * width * load(rule.weights, node) / q, exp(-0.5 * variance * q)
            of_first = _coefficients(u, years, first)
            for trial in range(len(trials)):
                own = _parameters(trials, trial)
                is_alike = (
                    own.kappa == first.kappa and own.vol_of_vol == first.vol_of_vol and own.rho == first.rho
                )
                by_theta, by_v0 = of_first if is_alike else _coefficients(u, years, own)
                logarithm = own.theta * by_theta + own.v0 * by_v0
                real, imaginary = parts_of(weight * (black - complex_exp(logarithm)))
                store(excess, (trial, 0), real)
                store(excess, (trial, WIDTH), imaginary)
                if trial == 0:
                    real, imaginary = parts_of(logarithm)
                    exponent = complex(lane(real, WIDTH - 1), lane(imaginary, WIDTH - 1))
            for strike in range(strikes):
                turn = rotation(-moneyness[strike] * u)
                for trial in range(len(trials)):
                    term = turn * complex_of(load(excess, (trial, 0)), load(excess, (trial, WIDTH)))
                    (real, imaginary), row = parts_of(term), trial * strikes + strike
                    store(sums, (row, 0), load(sums, (row, 0)) + real)
                    store(sums, (row, WIDTH), load(sums, (row, WIDTH)) + 0.5 * real + u * imaginary)
        start += width
        if max(exponent.real, -0.5 * variance * start * start) < rule.negligible:
            converged = True
            break
        radians = rule.radians * (1.0 - 0.1 * exponent.real)
        width = min(2.0 * width, radians / (farthest + abs(exponent - previous) / width))

    prices, deviation = np.empty((len(trials), strikes, 2)), math.sqrt(variance)
    for strike, k in enumerate(moneyness):
        scale = math.exp(0.5 * k) if converged else math.nan
        vanilla, digital = out_of_the_money(k, deviation), cdf(-k / deviation - 0.5 * deviation)
        for trial in range(len(trials)):
            row = trial * strikes + strike
            prices[trial, strike, VANILLA] = vanilla + total(load(sums, (row, 0))) * scale
            prices[trial, strike, DIGITAL] = digital - total(load(sums, (row, WIDTH))) / scale
    return prices


@kernel
def heston_prices(trials: Floats, years: float, moneyness: Floats) -> Floats:
    return european_prices(trials, years, moneyness, _TO_ROUNDING)


def binaries_above(parameters: HestonParameters, years: float, moneyness: float) -> tuple[float, float]:
    """The asset-or-nothing and cash-or-nothing calls, at any moneyness, infinite too."""
    variance = years * mean_variance(parameters, 0.0, years)
    # The tails are at worst exponential, with a scale below ξ·T.
    if abs(moneyness) > min(
        variance + 12.0 * math.sqrt(variance) + 40.0 * parameters.vol_of_vol * years, 600.0
    ):
        return (0.0, 0.0) if moneyness > 0.0 else (1.0, 1.0)
    vanilla, cash = heston_prices(np.array([parameters]), years, np.array([moneyness]))[0, 0].tolist()
    if math.isnan(vanilla):
        message = (
            "Heston's integral does not converge, as the vol-of-vol is huge against the variance or the "
            "correlation is too near ±1. Give milder parameters, or use another model."
        )
        raise InputError("model.parameters", message, "not_resolved")
    return vanilla + max(-math.expm1(moneyness), 0.0) + math.exp(moneyness) * cash, cash
