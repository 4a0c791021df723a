"""Text files in the encodings that people's editors and spreadsheets save."""

import codecs
import re
import unicodedata
from pathlib import Path

from modesweep.flows.spec.mistakes import SpecError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A word of high bytes alone, or the one-letter metre or second where a unit stands.
_CYRILLIC = re.compile(rb"(?<![A-Za-z])[\xc0-\xff]{2,}(?![A-Za-z])|[\d\[(,] ?[\xec\xf1](?![A-Za-z])")


def read_text(path: Path) -> str:
    """The file's text with plain newlines and spaces."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SpecError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SpecError(f"{path} is a workbook or an archive; save it as text (CSV)")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise SpecError(f"{path} is not valid {encoding} text; save it as UTF-8") from None
    text = re.sub("\r*\n|\r", "\n", unicodedata.normalize("NFC", text)).rstrip("\x1a\0")
    return re.sub("[\ufeff\u200b]", "", re.sub("[\u00a0\u202f\u2009]", " ", text))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.rstrip(b"\0").count(0) > len(data) // 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Statistical detectors fail on the few letters of a unit. Cyrillic words are runs of high bytes, and Western
        # accents sit among ASCII letters. The degree and micro signs are the same in both, so a wrong guess can garble
        # a comment or make a unit unknown, but never turn one unit into another.
        return "cp1251" if _CYRILLIC.search(data) else "cp1252"
    return "utf-8"
