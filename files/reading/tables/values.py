"""Numbers, codes and yes-or-no, as people and spreadsheets write them. Each raises ValueError with the cause."""

import functools
import re
import unicodedata
from decimal import Decimal
from typing import Final, Literal

from slabwatch.schemas import capacity

DecimalMark = Literal[".", ",", "either"]

SPELLINGS_REMEMBERED: Final = 8192
NOTHING: Final = frozenset({"", "-", "--", "\N{EN DASH}", "\N{EM DASH}"})
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f"))
_CURRENCY = re.compile(r"₹|\b(?:rs\.?|inr)|/-$", re.IGNORECASE)
_SIGNED = re.compile(r"\(\s*(?P<bracketed>[^()]+?)\s*\)|(?P<before>[-+]?)\s*(?P<digits>.+?)\s*(?P<after>-?)")
_PLAIN = re.compile(r"[0-9]{1,12}(?:\.[0-9]{1,12})?")
_EXPONENT = re.compile(r"[0-9]+(?:\.[0-9]+)?[eE][-+]?[0-9]{1,2}")
_SPREADSHEET_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2,3}")
_GROUPS = r"[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+|[1-9][0-9]?(?:{0}[0-9]{{2}})+{0}[0-9]{{3}}"
_GROUPED = _GROUPS.format("[, ]")
_WITH_POINT = re.compile(rf"(?:{_GROUPED}|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+")
_WITH_COMMA = re.compile(rf"(?:{_GROUPS.format('[. ]')}|[0-9]+)(?:,[0-9]+)?")
_CODE_AS_NUMBER = re.compile(rf"(?:{_GROUPED}|[0-9]+)(?:\.00?)?")
_CODE_AS_TEXT = re.compile(r"=\" *([^\" ][^\"]*)\"|'([0-9]+)")
_NO_VALUE = re.compile(r"=\" *\"|#(?:N/A|[A-Z/0]+[!?]|#+)|[nN]/[aA]|-Infinity|-inf")
_WORDS_FOR_NO_VALUE = {"NaN", "nan", "Infinity", "inf"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffd]")
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "active"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "inactive"), False
)


def trimmed(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return cell.strip()


def folded(text: str) -> str:
    """Upper case, with full-width letters and no-break spaces made plain."""
    return unicodedata.normalize("NFKC", text).upper()


def shown(text: str) -> str:
    """A cell as an error quotes it."""
    return repr(text if len(text) <= 60 else text[:60] + "...")


def decimal_mark_of(text: str) -> DecimalMark | None:
    """The decimal mark that this spelling implies: `either` for 1,200, and None where it has no mark to go by."""
    if "." not in text and "," not in text:
        return None
    _, digits = _unsigned(text)
    point, comma = _WITH_POINT.fullmatch(digits), _WITH_COMMA.fullmatch(digits)
    if point and comma:
        return "either"
    return "." if point else "," if comma else None


@functools.lru_cache(maxsize=SPELLINGS_REMEMBERED)
def parse_number(text: str, decimal_comma: bool = False) -> Decimal:
    if _PLAIN.fullmatch(text) and not decimal_comma:
        return Decimal(text)
    negative, digits = _unsigned(text)
    if decimal_comma and _WITH_COMMA.fullmatch(digits):
        digits = re.sub("[. ]", "", digits).replace(",", ".")
    elif _WITH_POINT.fullmatch(digits):
        digits = re.sub("[, ]", "", digits)
    elif not _EXPONENT.fullmatch(digits):
        raise ValueError(f"{shown(text)} is not a number")
    elif "E" in digits and _SPREADSHEET_EXPONENT.fullmatch(digits) and int(Decimal(digits).as_tuple().exponent) > 0:
        raise ValueError(f"{shown(text)} was rounded by a spreadsheet. Use the original file")
    number = Decimal(digits)
    if number.adjusted() >= capacity.WHOLE_DIGITS:
        raise ValueError(f"{shown(text)} is too large")
    return number.copy_negate() if negative and number else number


def _unsigned(text: str) -> tuple[bool, str]:
    text = unicodedata.normalize("NFKC", text[:80]).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    match = _SIGNED.fullmatch(_CURRENCY.sub("", text).strip())
    if match is None or (match["before"] and match["after"]):
        return False, ""
    if match["bracketed"]:
        return True, match["bracketed"]
    return "-" in (match["before"], match["after"]), match["digits"]


def parse_code(text: str, longest: int = capacity.CODE_CHARACTERS) -> str:
    """A code keeps its case and its leading zeros, and sheds only what a number format added: 55,550 or 55550.0."""
    if len(text) > longest:
        raise ValueError(f"{shown(text)} is longer than {longest} characters")
    if text.isalnum() and text.isascii() and text not in _WORDS_FOR_NO_VALUE:
        return text
    if text in _WORDS_FOR_NO_VALUE or _NO_VALUE.fullmatch(text):
        raise ValueError(f"{shown(text)} marks a missing value, and is not a code")
    if _SPREADSHEET_EXPONENT.fullmatch(text):
        if (number := Decimal(text.replace(",", "."))).as_tuple().exponent == 0:
            return f"{number:f}"
        raise ValueError(
            f"a spreadsheet turned this code into {shown(text)}, which has lost digits. "
            "Use the original file, or format the column as text"
        )
    if _CONTROL.search(text):
        raise ValueError(f"{shown(text)} holds a control character or a damaged one")
    if protected := _CODE_AS_TEXT.fullmatch(text):
        return protected[2] or protected[1].strip()
    if _CODE_AS_NUMBER.fullmatch(digits := folded(text)):
        return re.sub(r"[, ]|\.0+$", "", digits)
    return text


def are_plain_codes(cells: list[str], longest: int) -> bool:
    """Whether `parse_code` would give each one back as it is. Ids and clients are too many to be read one by one."""
    joined, lengths = "".join(cells), set(map(len, cells))
    is_plain = joined.isascii() and joined.encode().isalnum() and 0 not in lengths and max(lengths) <= longest
    return is_plain and _WORDS_FOR_NO_VALUE.isdisjoint(cells)


def parse_flag(text: str) -> bool:
    flag = _FLAGS.get(folded(text).lower())
    if flag is None:
        raise ValueError(f"{shown(text)} is neither yes nor no")
    return flag
