"""From a file's bytes to UTF-8."""

import codecs
import json
import re

from app.core.errors import InputError
from app.schemas.fields import Warnings, notice
from app.schemas.problems import shown
from app.sheets.errors import option, sheet_error

_SIGNS = "\xa0°№€–—‘’“”«»\u3000-\u303f\uff01-\uff5e"
_SCRIPTS = {
    "cp1251": re.compile(f"(?:[{_SIGNS}]*+(?:[Ѐ-ЯҐ]?[а-џґ]++|[Ѐ-ЯҐ]++)(?![Ѐ-ӿ]))*+[{_SIGNS}]*"),
    "cp932": re.compile(f"[\u3040-\u30ff\u4e00-\u9fff{_SIGNS}]+"),
    "euc_kr": re.compile(f"[\uac00-\ud7a3{_SIGNS}]+"),
    "gbk": re.compile(f"[\u4e00-\u9fff{_SIGNS}]+"),
}
"""What the words of a code page look like. Statistical detectors go wrong on a few short ids."""
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}")
_NOT_ASCII = re.compile("[^\0-\x7f]+")
_SAMPLE = 2**16


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("as_western", _as_western)


def _guess(data: bytes, first_bad: int) -> tuple[str, str]:
    """The text and its code page. Only free text depends on it: numbers and keywords are ASCII."""
    start = max(first_bad - _SAMPLE, 0)
    sample = data[data.rfind(b"\n", start, first_bad) + 1 or start : first_bad + _SAMPLE]
    if _NOT_LATIN.search(sample):
        for encoding, script in _SCRIPTS.items():
            text = codecs.getincrementaldecoder(encoding)("replace").decode(sample)
            if all(map(script.fullmatch, _NOT_ASCII.findall(text))):
                return data.decode(encoding, "replace"), encoding
    as_utf8 = "".join(_NOT_ASCII.findall(data[start : first_bad + _SAMPLE].decode(errors="replace")))
    if 2 * as_utf8.count("\ufffd") <= len(as_utf8):  # a UTF-8 file, edited in another program
        return data.decode(errors="as_western"), "cp1252"
    return data.decode("cp1252", "replace"), "cp1252"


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
    """UTF-8 with no byte-order mark. `name` is that of the file's field in the form."""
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
        return _decoded(data, encoding, name), []
    text, guessed = _guess(data, first_bad)
    line = 1 + data.count(b"\n", 0, first_bad)
    message = (
        f"Line {line} of the {name} file is not UTF-8, so it was read as {guessed}. If ids look wrong, set "
        f"{option('encoding', 'CODE_PAGE')}."
    )
    return text.encode(), [notice("assumed_encoding", message)]
