"""Text files in the encodings that people's editors and spreadsheets save."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from modesweep.flows.spec.mistakes import SpecError, shown, tell

LARGEST_WHOLE = 2**28  # bytes of a file that is held whole: a spec, or what comes through a pipe
LONGEST_LINE = 2**24
_BLOCK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89HDF", b"\x93NUMPY", b"%PDF-", b"PAR1\x15")
# A word of high bytes alone, or the one-letter metre or second where a unit stands.
_CYRILLIC = re.compile(rb"(?<![A-Za-z])[\xc0-\xff]{2,}(?![A-Za-z])|[\d\[(,] ?[\xec\xf1](?![A-Za-z])")
_COMMON_CHINESE = re.compile(rb"(?:[\xa1-\xa6\xb0-\xd7][\xa1-\xfe])+")


class TextFile:
    """An open file, read in pieces. `guessed` says that neither it nor its user has settled the encoding."""

    def __init__(self, file: BinaryIO, encoding: object = None) -> None:
        self._file = file
        file.seek(0)
        if file.read(8).startswith(_NOT_TEXT):
            raise SpecError("the file is not text, but an archive or another binary format")
        self.encoding = _encoding(file)
        self.guessed = not self.encoding.startswith("utf")
        if encoding is not None:
            try:
                "".encode(str(encoding))
            except (LookupError, ValueError):
                raise SpecError(f'unknown encoding {shown(encoding)}; examples are "gbk" and "cp1250"') from None
            self.encoding, self.guessed = str(encoding), False

    def pieces(self, longest_line: int = LONGEST_LINE) -> Iterator[str]:
        """The text from its start, in whole lines, with plain newlines and spaces."""
        self._file.seek(0)
        decoder, rest = codecs.getincrementaldecoder(self.encoding)(), ""
        try:
            while block := self._file.read(_BLOCK):
                text = rest + decoder.decode(block)
                body = text.rstrip("\r")  # a line feed may follow in the next block
                end = max(body.rfind("\n"), body.rfind("\r")) + 1
                rest = text[end:]
                if len(rest) > longest_line:
                    raise SpecError(f"a line is longer than the limit of {longest_line:,} characters")
                if end:
                    yield _plain(text[:end])
            rest += decoder.decode(b"", final=True)
        except UnicodeError:
            raise SpecError(f"the file is not valid {self.encoding} text; save it as UTF-8") from None
        if rest := rest.rstrip("\x1a\0"):
            yield _plain(rest + "\n")


def open_bytes(path: Path) -> BinaryIO:
    """The file, so that it can be read more than once."""
    try:
        if path.is_file():
            return path.open("rb")
        with path.open("rb") as pipe:
            data = pipe.read(LARGEST_WHOLE + 1)
    except (OSError, ValueError) as error:
        raise SpecError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    _check_size(path, len(data))
    return io.BytesIO(data)


def read_text(path: Path) -> str:
    """The whole of a file that people type, such as a spec."""
    with open_bytes(path) as file:
        _check_size(path, file.seek(0, io.SEEK_END))
        try:
            source = TextFile(file)
            text = "".join(source.pieces(LARGEST_WHOLE))
        except SpecError as error:
            raise SpecError(f"{path}: {error}") from None
    if source.guessed:
        quoted = re.findall(r"""(?m)^[^#\n"']*["']([^\W\d][^"'\n]*)""", text)  # units and comments do no harm
        if words := next((words for words in quoted if not words.isascii()), None):
            tell(f"{path.name}: {encoding_doubt(source.encoding, words)}")
    return text


def encoding_doubt(encoding: str, sample: str) -> str:
    return f"the encoding is in doubt: read as {encoding} it gives {shown(sample)}; if that is wrong, save it as UTF-8"


def _check_size(path: Path, size: int) -> None:
    if size > LARGEST_WHOLE:
        raise SpecError(f"{path} is larger than the limit of {LARGEST_WHOLE >> 20} MB")


def _plain(text: str) -> str:
    if "\r" in text:
        text = re.sub("\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if text.isascii():
        return text
    return re.sub("[\ufeff\u200b]", "", re.sub("[\u00a0\u202f\u2009]", " ", unicodedata.normalize("NFC", text)))


def _encoding(file: BinaryIO) -> str:
    file.seek(0)
    block = file.read(_BLOCK)
    for mark, encoding in _MARKS:
        if block.startswith(mark):
            return encoding
    if block.rstrip(b"\0").count(0) > len(block) // 4:
        return "utf-16-le" if block[1::2].count(0) > block[::2].count(0) else "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block:
            following = file.read(_BLOCK)
            decoder.decode(block, final=not following)
            block = following
    except UnicodeDecodeError:
        return _code_page(block)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Statistical detectors fail on the few letters of a unit or a label.

    Cyrillic words are runs of high bytes, Western accents sit among ASCII letters, and Chinese read as Cyrillic gives
    no words. A wrong guess can garble a label or make a unit unknown, but never turn one unit into another.
    """
    runs = re.findall(rb"[\x80-\xff]+", data)[:1000]
    words = [run.decode("cp1251", "replace").strip("«»°№–—…\xa0") for run in runs]
    russian = all(re.fullmatch("[А-ЯЁ]*|[А-ЯЁ]?[а-яё]*|[кМГТ]Гц|МСм", word) for word in words)
    if not russian and sum(bool(_COMMON_CHINESE.fullmatch(run)) for run in runs) > 0.8 * len(runs):
        return "gb18030"
    return "cp1251" if _CYRILLIC.search(data) else "cp1252"
