"""A Redis URL, read strictly.

redis-py's own parser takes a mistyped database for database 0, and lets a URL switch on retries.
Messages never quote the URL: any part of a malformed one may be a password.
"""

from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_MALFORMED = (
    "A Redis store URL is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS, "
    "with numbers for PORT and DATABASE and a percent-encoded PASSWORD."
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    database: int
    username: str | None
    password: str | None = field(repr=False)
    uses_tls: bool
    tls_files: dict[str, str]
    is_x509_strict: bool
    """False drops the checks of a certificate's form that Python 3.13 added, and no others."""
    allow_volatile: bool


def parse_address(url: str) -> Address:
    try:
        parts = urlsplit(url)
        port = 6379 if parts.port is None else parts.port
        database = int(parts.path.strip("/") or 0)
        (parts.hostname or "").encode("idna")  # As the resolver does, which fails on an empty label.
    except ValueError:
        raise ValueError(_MALFORMED) from None
    if not parts.hostname or not port or database < 0 or parts.fragment:
        raise ValueError(_MALFORMED)

    uses_tls = parts.scheme == "rediss"
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    allow_volatile = options.pop("allow_volatile", "false")
    strict = options.pop("ssl_x509_strict", "true") if uses_tls else "true"
    if {allow_volatile, strict} - {"true", "false"} or options.keys() - (_TLS_FILES if uses_tls else ()):
        raise ValueError(
            "The options of a Redis store URL are allow_volatile=true and, "
            f"with rediss://, {', '.join(_TLS_FILES)} and ssl_x509_strict=false."
        )
    if "ssl_keyfile" in options and not options.get("ssl_certfile"):
        raise ValueError("A Redis store URL with ssl_keyfile needs ssl_certfile too.")
    return Address(
        host=parts.hostname,
        port=port,
        database=database,
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else None,
        uses_tls=uses_tls,
        tls_files=options,
        is_x509_strict=strict == "true",
        allow_volatile=allow_volatile == "true",
    )
