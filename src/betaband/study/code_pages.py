"""Whether text that is not Unicode is likely to be in the Western Windows code page, as which it is read."""

import re

from betaband.study.text import unicode_encoding

# The letters beyond ASCII of German, French, Spanish and Catalan, Portuguese, Italian, Dutch, the Scandinavian
# languages, Icelandic, and Finnish and Estonian. Another code page gives letters that no one language has together.
_ALPHABETS = "äöüß àâæçèêëîïôœùûüÿ áàçèíïñóòúü áàâãçêíóôõúü àèìîòóù áèëíïóöúü åäöæøü áæðíóúýþö åäöõüšž".split()  # noqa: SIM905
_EVERYWHERE = set("éµªº")
_DIAMETER = re.compile(r"ø(?![^\W\d])")
_GARBLED = re.compile(
    r"[^\x00-\x7f\W²³¹¼½¾]{3}"  # three such letters in a row
    r"|[^\x00-\x7f\s]{5}"  # or five of any such characters
    r"|[A-Za-z][¡-¬±²³¶¹º¼-¿‰†‡„“”\u201a\u02c6\u02dc][a-zß-ÿ]"  # a sign within a word
    r"|[ÂÃ][\xa0-\xbf]"  # UTF-8, in a file that is not so throughout
    r"|[\ufffd¤¦¨¬¯÷\xb8]"  # no character at all, or a sign that nobody types
)


def is_foreign(content: bytes) -> bool:
    """Return whether the text is neither Unicode nor like Windows-1252, so that its letters are read wrongly."""
    if unicode_encoding(content) is not None:
        return False
    text = content.decode("cp1252", errors="replace")
    letters = {
        letter for letter in set(_DIAMETER.sub("", text.lower())) if letter.isalpha() and not letter.isascii()
    } - _EVERYWHERE
    return bool(_GARBLED.search(text)) or not any(letters <= set(alphabet) for alphabet in _ALPHABETS)
