"""All that `import vv_pricer` offers."""

from app.runtime.spread import WorkerError
from app.schemas.calibration import QuotedPrices, QuotedTrade
from app.schemas.fields import CutTime
from app.schemas.market import Conventions, DayWeights, HistoryDay, Market, Quote
from app.schemas.models import (
    BlackScholesModel,
    HestonModel,
    HestonParameters,
    LocalStochasticVolModel,
    LocalVolModel,
    VannaVolgaModel,
)
from app.schemas.reports.scenarios import Scenario, Shock
from app.schemas.trades import (
    Cash,
    DealPremium,
    Digital,
    Forward,
    Kiko,
    KnockIn,
    KnockOut,
    NoTouch,
    OneTouch,
    Rebate,
    Vanilla,
    Window,
)
from app.store import StoreError
from vv_pricer.calls import (
    calibrate,
    compare,
    dry_run,
    fit_mixing,
    pair_conventions,
    price,
    price_book,
    scenarios,
    smile,
    solve,
    structure,
)
from vv_pricer.errors import InputError
from vv_pricer.replies import (
    BookReply,
    CompareReply,
    FitReply,
    MixingReply,
    PairConventions,
    PriceReply,
    ScenariosReply,
    SmileReply,
    SolveReply,
    StructureReply,
)
from vv_pricer.report_replies import BookPnlReply, BookRiskReply, BookScenariosReply
from vv_pricer.reports import book_pnl, book_risk, book_scenarios

__all__ = [  # noqa: RUF022 (by kind)
    "price", "structure", "price_book", "smile", "scenarios", "solve", "compare", "fit_mixing", "calibrate",
    "book_risk", "book_scenarios", "book_pnl",
    "pair_conventions", "dry_run", "InputError", "StoreError", "WorkerError",
    "Market", "Quote", "Conventions", "DayWeights", "HistoryDay", "CutTime", "QuotedPrices", "QuotedTrade",
    "Vanilla", "Forward", "Digital", "KnockOut", "KnockIn", "Kiko", "OneTouch", "NoTouch", "Rebate", "Window",
    "Cash", "DealPremium",
    "VannaVolgaModel", "BlackScholesModel", "HestonModel", "HestonParameters", "LocalVolModel",
    "LocalStochasticVolModel",
    "PriceReply", "BookReply", "SmileReply", "ScenariosReply", "SolveReply", "CompareReply", "MixingReply",
    "FitReply", "StructureReply", "PairConventions",
    "Scenario", "Shock", "BookRiskReply", "BookScenariosReply", "BookPnlReply",
]  # fmt: skip
