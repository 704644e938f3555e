"""Numbers as solvers and spreadsheets spell them."""

import re

from betaband.study.text import plain_signs

# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[DEQ]([-+ ]?\d+)|([-+]\d{1,3}))?", re.ASCII | re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.ASCII | re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
_GROUPED = {
    mark: re.compile(rf"([-+]?[1-9][0-9]{{0,2}}(?:[{other} '\u2019\u00a0\u2009\u202f][0-9]{{3}})+)([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}


def solver_number(text: str) -> float:
    """Raises ValueError for all that is not plainly one number, such as the ***** of a field that overflowed."""
    text = text.strip()
    match = _FORTRAN.fullmatch(text)
    if match and (match[3] is None or "." in match[1]):
        return float(f"{match[1]}e{(match[2] or match[3] or '0').strip()}")
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    raise ValueError(f"'{text[:40]}' is not a number")


def cell_number(text: str, decimal: str) -> float:
    """A cell whose decimal mark is `decimal`. It may have grouped digits, a per cent sign or accountants' minus."""
    body = plain_signs(text).translate(_FULL_WIDTH).strip()
    if body.startswith("(") and body.endswith(")"):
        body = f"-{body[1:-1].strip()}"
    elif body.endswith("-"):
        body = f"-{body[:-1].strip()}"
    percent = body.endswith("%")
    body = body.removesuffix("%").strip()
    if grouped := _GROUPED[decimal].fullmatch(body):
        body = re.sub(r"[^-+0-9]", "", grouped[1]) + (grouped[2] or "")
    try:
        value = solver_number(body.translate({ord(","): ".", ord("."): ","}) if decimal == "," else body)
    except ValueError:
        raise ValueError(f"'{text.strip()[:40]}' is not a number") from None
    return value / 100 if percent else value
