"""Text as people save it."""

import codecs
from pathlib import Path

from betaband.errors import InputError
from betaband.study.limits import FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5", "*")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"\u2264": "<=", "\u2265": ">="}
)


def read_text(path: Path, shown: Path | None = None) -> str:
    """A study or model file. Errors call it `shown`."""
    try:
        with path.open("rb") as file:
            content = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{shown or path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > FILE_BYTES:
        raise InputError(f"{shown or path}: larger than the limit of {FILE_BYTES:,} bytes. Is it the right file?")
    return decode(content)


def decode(content: bytes) -> str:
    """Text with plain newlines from UTF-8, -16 or -32 or, failing those, the Western Windows code page."""
    text = content.decode(unicode_encoding(content) or "cp1252", errors="replace")
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a")


def unicode_encoding(content: bytes) -> str | None:
    """The encoding of Unicode that the text is in, if any."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    if encoding is None and not content.isascii():
        try:
            content.decode("utf-8")
        except UnicodeDecodeError:
            return None
    return encoding or "utf-8"


def plain_signs(text: str) -> str:
    """Turn the minus and times signs of word processors and PDFs into those of the keyboard."""
    return text.translate(_PASTED)
