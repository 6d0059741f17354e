"""Who may read, and who may write calibrations."""

import hashlib
import hmac
import re
from collections.abc import Iterable, Mapping

from pydantic import SecretStr
from starlette.types import Message, Receive

from app.api.guards.bodies import LARGE_BYTES, read_body
from app.api.guards.errors import ApiError
from app.core.errors import InputError
from app.schemas.validation import parse_json
from app.settings import Settings

Headers = Mapping[bytes, bytes]

_OPEN_PATHS = {"/", "/docs", "/openapi.json", "/favicon.ico"}
_OPEN_FOLDERS = ("/health/", "/docs/", "/static/")
_LOOPBACK_HOST = re.compile(rb"(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?", re.IGNORECASE)
_PROXY_HEADERS = (b"forwarded", b"x-forwarded-", b"x-real-ip", b"via")
_CHALLENGE = 'Bearer realm="vv-pricer"'


def is_open(path: str) -> bool:
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


def is_write(method: str, path: str) -> bool:
    return path.startswith("/v1/calibrations") and method not in ("GET", "HEAD", "OPTIONS")


class _Keys:
    """Digests are compared, all of them, so the time taken tells neither a key's length nor its place."""

    def __init__(self, keys: Iterable[SecretStr]) -> None:
        self._digests = [hashlib.sha256(key.get_secret_value().encode()).digest() for key in keys]

    def __contains__(self, key: bytes) -> bool:
        digest = hashlib.sha256(key).digest()
        return sum(hmac.compare_digest(digest, each) for each in self._digests) > 0


def _key_in(headers: Headers) -> bytes:
    scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
    return key.strip() if scheme.lower() == b"bearer" else b""


def _unauthorized(key: bytes, settings: str) -> ApiError:
    cause = "The key is not known." if key else "This needs a key."
    message = f"{cause} Send one of {settings} in the header Authorization: Bearer KEY."
    challenge = f'{_CHALLENGE}, error="invalid_token"' if key else _CHALLENGE
    return ApiError(401, "unauthorized", message, {"WWW-Authenticate": challenge})


def _why_not_local(headers: Headers) -> str | None:
    host = headers.get(b"host", b"")
    if any(name.startswith(_PROXY_HEADERS) for name in headers):
        return "this request came through a proxy"
    if not _LOOPBACK_HOST.fullmatch(host):  # a page can point its own name at 127.0.0.1
        return "this request names a host other than localhost or a loopback address"
    own_origin = b"http://" + host.lower()
    from_elsewhere = headers.get(b"sec-fetch-site", b"none") not in (b"none", b"same-origin")
    if from_elsewhere or headers.get(b"origin", own_origin).lower() != own_origin:
        return "this request came from a web page of another origin"
    return None


class Access:
    def __init__(self, settings: Settings, on_loopback: bool) -> None:
        self._reads_need_key, self._has_write_keys = bool(settings.read_keys), bool(settings.write_keys)
        self._readers = _Keys(settings.read_keys + settings.write_keys)
        self._writers = _Keys(settings.write_keys)
        self._on_loopback = on_loopback

    def require_reader(self, path: str, headers: Headers) -> None:
        if self._reads_need_key and not is_open(path) and (key := _key_in(headers)) not in self._readers:
            raise _unauthorized(key, "VV_READ_KEYS or VV_WRITE_KEYS")

    def write_refusal(self, headers: Headers) -> ApiError | None:
        """For a caller who may read. A key that is not known raises."""
        if self._has_write_keys:
            if (key := _key_in(headers)) in self._writers:
                return None
            if key in self._readers:
                return ApiError(403, "forbidden", "This key only reads. Send one of VV_WRITE_KEYS.")
            if key:
                raise _unauthorized(key, "VV_WRITE_KEYS")
            return _unauthorized(key, "VV_WRITE_KEYS")
        if self._reads_need_key:
            cause = "only VV_READ_KEYS is set"
        elif not self._on_loopback:
            cause = "the service was not started by `vv-pricer serve` on a loopback address"
        elif (why := _why_not_local(headers)) is None:
            return None
        else:
            cause = why
        message = f"Calibrations cannot be changed, as {cause}. Set VV_WRITE_KEYS, and send one of them."
        return ApiError(403, "forbidden", message)


async def only_a_preview(receive: Receive, declared_bytes: int, refusal: ApiError) -> Receive:
    """Lets a reader's small fit through if it says `store: false`, and gives its body back to be read."""
    if declared_bytes > LARGE_BYTES or len(body := await read_body(receive, LARGE_BYTES)) > LARGE_BYTES:
        raise refusal
    try:
        fit = parse_json(body)
    except InputError:
        raise refusal from None
    if not isinstance(fit, dict) or fit.get("store") is not False:
        raise refusal
    unread = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
