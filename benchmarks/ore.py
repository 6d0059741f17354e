"""ORE's price and time for a target forward under Black-Scholes, by its default of 10,000 paths.

It needs `pip install open-source-risk-engine`, and runs as its own process, since ORE has its own QuantLib.
"""

import csv
import json
import os
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

TODAY, SPOT, VOL, RATES = date(2026, 3, 18), 1.1, 0.09, {"EUR": 0.02, "USD": 0.04}
DAYS = [28 * n for n in range(1, 13)]
STRIKE, LEVERAGE, TARGET, NOTIONAL, COPIES = 1.08, 2, 0.15, 1_000_000, 6


def _xml(**children):
    return "".join(f"<{name}>{content}</{name}>" for name, content in children.items())


def _parameters(**values):
    return "".join(f'<Parameter name="{name}">{value}</Parameter>' for name, value in values.items())


def _curve(code):
    quotes = "".join(_xml(Quote=f"ZERO/RATE/{code}/{code}/A365/{tenor}") for tenor in ("1Y", "10Y"))
    segment = _xml(Direct=_xml(Type="Zero", Quotes=quotes, Conventions="Z"))
    return _xml(
        YieldCurve=_xml(CurveId=code, CurveDescription="", Currency=code, DiscountCurve="", Segments=segment)
    )


def _trade(number):
    dates = "".join(_xml(Date=TODAY + timedelta(days)) for days in DAYS)
    ranges = _xml(RangeTo=STRIKE, Leverage=LEVERAGE), _xml(RangeFrom=STRIKE, Leverage=1)
    terms = _xml(
        Currency="USD",
        FixingAmount=NOTIONAL,
        TargetAmount=TARGET * NOTIONAL,
        Strike=STRIKE,
        Underlying=_xml(Type="FX", Name="GENERIC-EUR-USD"),
        ScheduleData=_xml(Dates=_xml(Calendar="NullCalendar", Dates=dates)),
        OptionData=_xml(LongShort="Long", PayoffType="TargetFull"),
        RangeBounds="".join(_xml(RangeBound=each) for each in ranges),
        Barriers=_xml(BarrierData=_xml(Type="CumulatedProfitCap", Levels=_xml(Level=TARGET * NOTIONAL))),
    )
    trade = _xml(TradeType="FxTaRF", Envelope=_xml(CounterParty="C"), FxTaRFData=terms)
    return f'<Trade id="{number}">{trade}</Trade>'


def _market_files():
    zero = _xml(
        Id="Z",
        TenorBased="true",
        DayCounter="A365",
        Compounding="Continuous",
        CompoundingFrequency="Daily",
        TenorCalendar="NullCalendar",
        SpotLag=0,
        SpotCalendar="NullCalendar",
        RollConvention="Unadjusted",
        EOM="false",
    )
    spot = _xml(
        Id="EUR-USD-FX",
        SpotDays=0,
        SourceCurrency="EUR",
        TargetCurrency="USD",
        PointsFactor=10000,
        AdvanceCalendar="NullCalendar",
        SpotRelative="true",
    )
    vol = _xml(
        CurveId="EURUSD",
        CurveDescription="",
        Dimension="ATM",
        Expiries="1Y,5Y",
        FXSpotID="FX/EUR/USD",
        DayCounter="A365",
    )
    quotes = {"FX/RATE/EUR/USD": SPOT} | {f"FX_OPTION/RATE_LNVOL/EUR/USD/{t}/ATM": VOL for t in ("1Y", "5Y")}
    quotes |= {f"ZERO/RATE/{c}/{c}/A365/{t}": rate for c, rate in RATES.items() for t in ("1Y", "10Y")}
    today = {
        "DiscountingCurves": "".join(
            f'<DiscountingCurve currency="{c}">Yield/{c}/{c}</DiscountingCurve>' for c in RATES
        ),
        "FxSpots": '<FxSpot pair="EURUSD">FX/EUR/USD</FxSpot>',
        "FxVolatilities": '<FxVolatility pair="EURUSD">FXVolatility/EUR/USD/EURUSD</FxVolatility>',
    }
    curves = _xml(FXVolatilities=_xml(FXVolatility=vol), YieldCurves="".join(map(_curve, RATES)))
    return {
        "conventions.xml": _xml(Conventions=_xml(Zero=zero, FX=spot)),
        "curves.xml": _xml(CurveConfiguration=curves),
        "today.xml": _xml(
            TodaysMarket="".join(f'<{name} id="default">{each}</{name}>' for name, each in today.items())
        ),
        "market.txt": "".join(f"{TODAY} {name} {value}\n" for name, value in quotes.items()),
        "fixings.txt": "",
    }


def _pricing_files():
    model = _parameters(
        BaseCcy="USD",
        EnforceBaseCcy="false",
        GridCoarsening="",
        IrReversion=0,
        FullDynamicIr="false",
        FullDynamicFx="false",
        Calibration="Deal",
        Model="BlackScholes",
        InfModelType="DK",
    )
    engine = _parameters(
        Engine="MC",
        Samples=10_000,
        RegressionOrder=2,
        TimeStepsPerYear=24,
        Interactive="false",
        BootstrapTolerance=0.1,
    )
    product = _xml(Model="Generic", ModelParameters=model, Engine="Generic", EngineParameters=engine)
    setup = _parameters(
        asofDate=TODAY,
        inputPath=".",
        outputPath="out",
        logFile="log.txt",
        logMask=15,
        marketDataFile="market.txt",
        fixingDataFile="fixings.txt",
        implyTodaysFixings="N",
        curveConfigFile="curves.xml",
        conventionsFile="conventions.xml",
        marketConfigFile="today.xml",
        pricingEnginesFile="engines.xml",
        portfolioFile="portfolio.xml",
        observationModel="None",
    )
    npv = _parameters(active="Y", baseCurrency="USD", outputFileName="npv.csv")
    npv = f'<Analytic type="npv">{npv}</Analytic>'
    return {
        "engines.xml": _xml(PricingEngines=f'<Product type="ScriptedTrade">{product}</Product>'),
        "portfolio.xml": _xml(Portfolio="".join(map(_trade, range(COPIES)))),
        "ore.xml": _xml(ORE=_xml(Setup=setup, Markets=_parameters(pricing="default"), Analytics=npv)),
    }


def _column(file, name):
    return [float(row[name]) for row in csv.DictReader(Path("out", file).read_text().splitlines())]


def main():
    """Prints the price, and the seconds that the quickest copy of the trade took."""
    import ORE

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, text in (_market_files() | _pricing_files()).items():
            Path(name).write_text(text)
        settings = ORE.Parameters()
        settings.fromFile("ore.xml")
        ORE.OREApp(settings, False).run()
        json.dump(
            [_column("npv.csv", "NPV")[0], 1e-6 * min(_column("pricingstats.csv", "AverageTiming"))],
            sys.stdout,
        )


if __name__ == "__main__":
    main()
