"""From a file's bytes to UTF-8."""

import codecs
import json

from app.core.errors import InputError
from app.schemas.fields import Warnings, notice
from app.schemas.problems import shown
from app.sheets.errors import option, sheet_error

_CODE_PAGES = ("cp1252", "cp1251", "cp932", "gb18030", "cp949")
"""Those that chardet may choose from. cp1250 is left out, as it would turn a western file's £ into Ł."""


def _decoded(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        message = f"The file is not valid {encoding}. Check its encoding, or save it again as CSV UTF-8."
        raise sheet_error(name, message) from None


def check_encoding(encoding: str | None) -> None:
    try:
        if encoding is not None and "a,1".encode(encoding).decode(encoding) != "a,1":
            raise LookupError
        if encoding is not None and codecs.lookup(encoding).name in ("idna", "punycode"):
            raise LookupError
    except (LookupError, ValueError):
        message = f"There is no encoding {shown(encoding)}. Give a code page, such as cp1252."
        raise InputError("encoding", message) from None


def as_text(data: bytes, name: str, encoding: str | None) -> tuple[bytes, Warnings]:
    """The file as UTF-8 with no byte-order mark, and a warning if its code page was guessed.

    `name` is the file's field in the form.
    """
    marked = json.detect_encoding(data)
    if marked not in ("utf-8", "utf-8-sig"):
        return _decoded(data, marked, name).removeprefix(codecs.BOM_UTF8), []
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        first_bad = error.start
    else:
        return data, []
    if encoding is not None:
        check_encoding(encoding)
        return _decoded(data, encoding, name), []
    import chardet

    found = chardet.detect(data, max_bytes=len(data), include_encodings=_CODE_PAGES, compat_names=False)
    guessed = found["encoding"] or "cp1252"
    line = 1 + data.count(b"\n", 0, first_bad)
    message = (
        f"Line {line} of the {name} file is not UTF-8, so it was read as {guessed}. If ids look wrong, set "
        f"{option('encoding', 'CODE_PAGE')}."
    )
    return data.decode(guessed, "replace").encode(), [notice("assumed_encoding", message)]
