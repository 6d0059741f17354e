"""Settings, from VV_* environment variables. docs/reference/settings.md is generated from them."""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import Field, NonNegativeInt, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Keys = Annotated[tuple[SecretStr, ...], NoDecode]
_KEY = re.compile(r"[!#-&(-~]+")
_ORIGIN = re.compile(r"(https?)://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?/?")
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}
_OF_TESTS = {"REFERENCE_DIR", "REQUIRE_REDIS"}


def _default_store_url() -> str:
    return f"sqlite:///{platformdirs.user_data_path('vv-pricer') / 'calibrations.db'}"


def _listed(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise ValueError("The list has only commas or spaces. Fill it, or unset the variable")
    return items


def _origin(text: str) -> str:
    """As a browser sends it."""
    if text == "*":
        return text
    if not (match := _ORIGIN.fullmatch(text.lower())):
        raise ValueError("An origin is a scheme and a host with no path, such as https://desk.example.com")
    scheme, host, port = match.groups("")
    return f"{scheme}://{host}{'' if port == _DEFAULT_PORTS[scheme] else port}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="VV_", env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    store_url: str = Field(default_factory=_default_store_url, repr=False)
    """Where calibrations are kept: `sqlite:///PATH`, `redis://…` or `rediss://…`. By default a SQLite file
    in the user's data folder."""
    cache_dir: Path = Field(default_factory=lambda: platformdirs.user_cache_path("vv-pricer"))
    """Where compiled kernels are kept. By default the user's cache folder."""
    calibration_max_age_days: _Positive = 30.0
    """A price on an older calibration warns `stale_calibration`."""

    read_keys: _Keys = ()
    """Keys that may read and price, separated by commas. With none, anyone may read."""
    write_keys: _Keys = ()
    """Keys that may also change calibrations, separated by commas."""
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """Origins whose pages may call the service, separated by commas, or `*`. With none, CORS is off."""

    max_body_bytes: PositiveInt = 4 * 2**20
    """The largest request body. In a book it bounds any one trade, and all that is not trades."""
    max_book_bytes: PositiveInt = 128 * 2**20
    """The largest body for `/v1/portfolio` and the routes under it, and the command's largest file."""
    max_unpacked_bytes: PositiveInt = 512 * 2**20
    """The most that a workbook may unpack to. Each cell counts 32 bytes, up to the last filled row and
    column."""
    max_depth: PositiveInt = 32
    """The most levels of nesting in JSON, except in a book."""
    max_list_items: PositiveInt = 20_000
    """The most items in one JSON list, except in a book."""
    max_json_values: PositiveInt = 150_000
    """The most values in a JSON body, counted by its commas or its brackets, except in a book."""
    max_trades: PositiveInt = 500_000
    """The most trades in a request, counted before any is read. A grid counts trades times cells."""
    max_grid_cells: PositiveInt = 250_000
    """The most cells in a grid, and the most scenarios times groups in a book's report. With `with_trades`,
    scenarios times trades may be twenty times this."""
    max_work: PositiveInt = 300_000_000
    """The most work in one request. A unit is about one barrier's price under Vanna-Volga. Work is estimated
    before pricing starts, and in a solve before each batch. Every revaluation and every group counts."""
    max_heavy_requests: PositiveInt = 4
    """The most heavy requests that each worker has in hand at once."""
    upload_timeout_seconds: _Positive = 30.0
    """How long a body may stall, or how far it may fall behind 100 kB/s."""

    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text at a terminal, and otherwise JSON."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """`warning` keeps the lines of refused requests, and `error` only those of a 500."""
    log_requests: bool = True
    """Whether each request gets a line in the log."""

    keep_alive_seconds: PositiveInt = 75
    """How long an idle connection is kept. Keep it above a proxy's own."""
    stop_delay_seconds: NonNegativeInt = 0
    """How long the service goes on serving, while not ready, after it is told to stop."""
    stop_timeout_seconds: PositiveInt = 60
    """How long a stop then waits for the requests in flight."""

    @field_validator("read_keys", "write_keys", mode="before")
    @classmethod
    def _split_keys(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not all(map(_KEY.fullmatch, keys := _listed(value))):
            raise ValueError("A key is ASCII with no spaces or quotes. Separate keys by commas")
        return keys

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_origins(cls, value: Any) -> Any:
        return [_origin(each) for each in (_listed(value) if isinstance(value, str) else value)]

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _in_any_case(cls, value: str) -> str:
        return value.strip().lower()


class SettingsError(ValueError):
    """One line that names the variable or option."""


def unknown_variables() -> list[str]:
    known = {name.upper() for name in Settings.model_fields} | _OF_TESTS
    return sorted(name for name in os.environ if name[:3].upper() == "VV_" and name[3:].upper() not in known)


def _refuse_typos() -> None:
    """Other names pass: Kubernetes, for one, sets VV_PRICER_PORT beside a service called vv-pricer."""
    known = [name.upper() for name in Settings.model_fields]
    for variable in unknown_variables():
        name = variable[3:].upper()
        meant = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
        if not meant and name.endswith(("KEY", "KEYS")):  # ignored, it would leave the service open
            meant = ["READ_KEYS", "WRITE_KEYS"]
        if meant:
            raise SettingsError(
                f"{ascii(variable)[1:-1]} is not a setting. Did you mean VV_{' or VV_'.join(meant)}?"
            )


def read_settings() -> Settings:
    _refuse_typos()
    try:
        return Settings()
    except ValidationError as error:
        # The value is left out: it may be a key or a password.
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise SettingsError(f"VV_{str(first['loc'][0]).upper()}: {cause}.") from None
