"""Conditional requests (RFC 9110 §13). A calibration's ETag is its version number, in quotes."""

import re
from typing import Annotated

from fastapi import Header

from app.core.errors import InputError
from app.store import IfMatch

IfMatchHeader = Annotated[
    str | None,
    Header(description='Change it only if this ETag, such as "3", or `tag` is current; * for any.'),
]
IfAbsentHeader = Annotated[str | None, Header(description="* stores it only if the pair has no calibration.")]
IfChangedHeader = Annotated[str | None, Header(description="Gives a 304 if this ETag or `tag` is current.")]
KeyHeader = Annotated[
    str | None,
    Header(description="A new random text for each change. A repeat with it gets the first one's result."),
]

# A proxy that compresses a reply weakens its tag, and a shell drops the quotes. It is the same version.
_TAG = re.compile(r'(?:W/)?("?)([0-9]{1,16})(-[0-9T]+)?\1')
_KEY = re.compile("[ -~]{1,255}")


def etag(version: int) -> dict[str, str]:
    return {"ETag": f'"{version}"'}


def versions_in(header: str | None) -> IfMatch:
    """A tag that is not one of ours matches no version: a garbled condition is never dropped."""
    if header is None:
        return None
    if header.strip() == "*":
        return "*"
    tags = filter(None, (_TAG.fullmatch(part.strip()) for part in header.split(",")))
    return {tag[2] + tag[3] if tag[3] else int(tag[2]) for tag in tags}


def names_version(header: str | None, version: int, tag: str) -> bool:
    versions = versions_in(header)
    return versions is not None and (versions == "*" or version in versions or tag in versions)


def must_be_absent(if_none_match: str | None) -> bool:
    if if_none_match is not None and if_none_match.strip() != "*":
        message = "On a write this must be *. To replace one version only, send its ETag in If-Match."
        raise InputError("If-None-Match", message)
    return if_none_match is not None


def checked_key(header: str | None) -> str | None:
    if header is not None and not _KEY.fullmatch(header):
        raise InputError("Idempotency-Key", "It must be 1 to 255 ASCII characters. Send a new UUID.")
    return header
