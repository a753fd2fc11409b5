"""One cell as a period, or as part of one, in the ways that offices and people write them."""

import re
import unicodedata
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import NamedTuple

MONTH_NAMES = [
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
]
# languages.py puts other languages' months into English first.
MONTHS = {name.lower()[:n]: month for month, name in enumerate(MONTH_NAMES, 1) for n in (9, 4, 3)}
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)}) ?(\d+|元) ?")
# What only joins the parts of a date: enero de 2024, январь 2024 г., 第1四半期.
_FILLER = re.compile(
    r" (?:del?|of|năm)(?= )|(?<=\d{4}) ?(?:[гр]|года|[rm](?=\.))\.?(?!\w)|第|(?<=年) ?\(\d{4}年?\)"
    r"|(?<=\d)(?:er|st|nd|rd|th)(?= [a-z]{3,}\.?,? \d{4})"
)
_RANKS = ("i first primer", "ii second segundo", "iii third tercer", "iv fourth cuarto")
_ORDINALS = {name: number for number, names in enumerate(_RANKS, 1) for name in names.split()}
_PIECES = {
    "Y": r"(?P<year>1[2-9]\d\d|2[01]\d\d)",
    "y": r"(?P<year>\d{4}|\d\d)",
    "q": r"(?P<quarter>[1-4])",
    "Q": r"(?:q|k|kv|t|qtr|quart|quarter|quartal|vj|vierteljahr|kvartal|kvartalet|kwartaal|trim"
    r"|trimestre|trimestrul|kwartał|квартал|кв|çeyrek|negyedév|čtvrtletí|neljännes|季度|분기"
    r"|四半期|triwulan|kuartal|quý)\.?",
    "o": rf"(?P<ordinal>{'|'.join(_ORDINALS)})\.?",
    "m": r"(?P<month>\d\d?)",
    "n": rf"(?P<name>{'|'.join(MONTHS)})",
    "N": rf"(?P<since>{'|'.join(MONTHS)})",
    "d": r"(?P<day>\d\d?)",
    "_": r"[-/.:_,' ]{0,2}",
    "t": r"(?:[t ]\d\d?:\d\d[\d:.]* ?(?:[ap]m|z|utc|[-+][\d:]+)?)?",
}


@cache
def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"@(.)", lambda piece: _PIECES[piece[1]], pattern), re.A)


# Each form's name, the frequency that it states (D for any date), and its pattern.
_FORMS = [
    ("iso", "D", r"x?@Y[-/.]@m[-/.]@d@t"),
    ("slashes", "D", r"@m/@d/@y@t"),
    ("dashes", "D", r"@m-@d-@y@t"),
    ("points", "D", r"@m\. ?@d\. ?@y@t"),
    ("year", "Y", r"(?:[xy]|cy ?)?@Y(?:\.0|13|-?a1?|[年년]| \[yr\d+\])?"),
    ("quarter", "Q", r"x?@Y@_(?:q|k|kv|t) ?0?@q"),
    ("quarter", "Q", r"(?:q|k|kv|t)@q@_@y"),
    ("quarter", "Q", r"@q[qt]@_@y"),
    ("quarter", "Q", r"(?P<year>\d\d)@_q@q"),
    ("quarter", "Q", r"@Y\.? @q/4"),
    ("month", "M", r"mo(?P<month>0[1-9]|1[0-2])@Y"),
    ("month", "M", r"x?@Y@_m(?!13)@m"),
    ("numbered", "M", r"x?@Y[-/.:]@m"),
    ("numbered", "M", r"@m[-/.]@Y"),
    ("numbered", "M", r"@Y(?P<month>0[1-9]|1[0-2])"),
    ("numbered", "M", r"@Y(?:\. | )(?P<month>0?[1-9]|1[0-2])"),
    ("fraction", "M", r"@Y\.(?:08|1[67]|33|4[12]|58|6[67]|83|9[12])\d+"),
    ("compact", "D", r"@Y(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"),
    ("named month", "M", r"@n@_@y"),
    ("named month", "M", r"@Y@_@n"),
    ("named day", "D", r"@d@_@n@_@y@t"),
    ("named day", "D", r"@n@_@d,? @Y@t"),
    ("named day", "D", r"@Y[-/ ]@n[-/ ]@d"),
    ("iso", "D", r"@Y(?:m|年)@m(?:d|月)@d日?"),
    ("week", "W", r"@Y@_[wv](?P<day>\d\d?)"),
    ("serial", "D", r"(?P<day>[1-6]\d{4})(?:[.,]0+)?"),
]
# What follows or precedes a year, in the same cell or in another.
_PARTS = [
    ("year", "Y", r"annual|year|jahr|jj00|m13|q05|an?01"),
    ("named month", "M", r"@n\.?"),
    ("month", "M", r"(?:m|mm|monat|month|mois|mes|tháng) ?(?P<month>0?[1-9]|1[0-2])"),
    ("month", "M", r"@m ?[月월]"),
    ("named month", "M", r"(?:2[89]|3[01]) @n"),
    ("quarter", "Q", r"(?:@Q ?0?|kw0)@q(?: \([a-z]+ ?(?:-|to) ?[a-z]+\))?"),
    ("quarter", "Q", r"@q\.?(?:st|nd|rd|th|er|ème|eme|e|o|°|:[ae])?\.? ?@Q"),
    ("quarter", "Q", r"@o(?: ?@Q)?"),
    ("quarter", "Q", r"@Q ?@o"),
    ("quarter", "Q", r"@n\.? (?:qtr|quarter)\.?"),
    ("range", "M", r"@N\.? ?(?:[-/]|to) ?@n\.?"),
    ("range", "M", r"(?P<since>\d\d?) ?[-~] ?@m(?:\.|月期?)?"),
]
_YEAR_FIRST = _compile(r"@Y(?:[年년] ?|[-/.:_, ]{0,3})(?P<part>.+)")
_YEAR_LAST = _compile(r"(?P<part>.+?)[-/:_, ]{0,3}@Y")
_SHORT_YEAR_LAST = re.compile(r"(?P<part>[a-z]{3,}-[a-z]{3,}) '?(?P<year>\d\d)")
_NUMBERED_RANGE = re.compile(r"\d{4}[/ ] ?\d\d?- ?\d\d?\.?")
_FISCAL = _compile(
    r"(?P<stated>fy ?)?@Y(?:(?: ?[-/] ?| to )(?P<next>\d\d|\d{4}))?(?P<after>年度| ?fy)?"
)
_SHORT_FISCAL = re.compile(r"fy ?'?(\d\d)(?:[-/]\d\d)?")
_HALF = re.compile(
    r"(\d{4}\W*)?((h|s|half|sem|semester|semestre) ?(0?[12]|03)"  # S03 is their mean
    r"|[12]\S{0,2} ?(h|half|halbjahr|hj\.?))(\W*\d{4})?"
)
_MARK = re.compile(
    r"(?:\s*(?:[*†‡#®^+]+|\((?:\D{1,24}|\d)\)|\[[^\]]{1,24}\]|(?<= )\d[)/]|(?<![a-z])[b-fpr][)/]?"
    r"|(?<=\d{4})\d\)|(?<= )(?:[abpqr]e|[avx]|\d(?:,\d)*$|/?[a-fpr]\d/?|/[a-z\d])|/[epr]\d*|"
    # A workbook's superscript reaches us as a plain digit: Jun 20201.
    r"(?:(?<=[-/ ](?:19|20)\d\d)|(?<=\dq[1-4])|(?<=\Wq[1-4])|(?<=m\d\d))\d(?:,\d)*$|"
    r"(?<= )(?:prov|prel|rev|est|proj|forec|progn|vorl|actual|flash|advance)[^\W\d]*\.?))+$"
    r"|^(?:\*+ ?|\(?[pr]\)? )"
)
_DIGITS = re.compile("[-./0-9]*")
_SUPERSCRIPTS = re.compile("[²³¹⁰-⁹]+[)⁾]?")
_NOT_A_YEAR = re.compile(r"(?!(?:1[2-9]|2[01])\d\d\.|\d\d?\.\d{4}$|\d{5}\.0+$)\d*\.\d+|-[\d.]+")


class Stamp(NamedTuple):
    form: str
    frequency: str
    year: int
    month: int = 1  # the first of a quarter or a year, and the last of a range
    day: int = 1


@lru_cache(maxsize=1 << 16)  # a cell is asked about many times, and recurs in the next vintage
def stamp(cell: str) -> Stamp | None:
    """A cell's date as written: a year may lack its century, and month and day may be swapped."""
    if not 3 < len(cell) < 50 or _NOT_A_YEAR.fullmatch(cell) or not re.search(r"[\d元]", cell):
        return None
    text = _plain(cell)
    return _stamp(text) or (_stamp(bare) if (bare := _MARK.sub("", text)) != text else None)


def mark(cell: str) -> str:
    """What a period or a part of one is marked with, such as the (p) of 2024Q1 (p)."""
    text = _plain(cell)
    found = None if _DIGITS.fullmatch(text) else _MARK.search(text)
    return found[0].strip() if found and not _stamp(text) else ""


@lru_cache(maxsize=1 << 16)
def part(cell: str) -> Stamp | None:
    """A month, a quarter or a range of months, in the year 0. A range may end in the year 1."""
    if not 0 < len(cell) < 40 or _NOT_A_YEAR.fullmatch(cell):
        return None
    text = _plain(cell)
    return _part(text) or _part(_MARK.sub("", text))


def fiscal_year(cell: str) -> int | None:
    """The first year of 2013-14, 2013/2014 or FY2013."""
    return _fiscal_year(_MARK.sub("", _plain(cell)))


def is_half_year(cell: str) -> bool:
    return bool(_HALF.fullmatch(_plain(cell)))


def resembles_period(cell: str) -> bool:
    """Whether a label that is no period may be a mistyped one."""
    words = re.findall(r"[^\W\d_]{3,}", cell.lower())
    if not words:
        return len(re.findall(r"\d", cell)) > 1
    return len(words) == 1 and bool(get_close_matches(words[0], MONTHS, 1, 0.8))


def split_title(cell: str) -> tuple[str, str]:
    """Statistics offices head their columns "Volume 2020K1", "Volume 2020K2" and so on."""
    words = cell.split(" ")
    for count in range(min(3, len(words) - 1), 0, -1) if not stamp(cell) else ():
        for title, period in ((words[:-count], words[-count:]), (words[count:], words[:count])):
            is_whole = title[-1].lower() not in MONTHS and (count < 3 or period[1] == "de")
            if is_whole and stamp(" ".join(period)):
                return " ".join(title), " ".join(period)
    return "", cell


def _plain(cell: str) -> str:
    if _DIGITS.fullmatch(cell):  # as most dates are
        return cell
    # A footnote's superscript would turn into one more digit.
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("*", cell))
    text = _ERA_YEAR.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    return _FILLER.sub("", " ".join(text.lower().replace("–", "-").strip("'").split()))


def _stamp(text: str) -> Stamp | None:
    if _NUMBERED_RANGE.fullmatch(text) and (ranged := _with_part(text)):
        return ranged
    for form, frequency, pattern in _FORMS:
        if found := _compile(pattern).fullmatch(text):
            piece = found.groupdict()
            year, day = int(piece.get("year", 1900)), int(piece.get("day", 1))
            return Stamp(form, frequency, year, _month(piece), day)
    if (first := _fiscal_year(text)) is not None:
        return Stamp("fiscal", "Y", first)
    return _with_part(text) or _interval(text)


def _interval(text: str) -> Stamp | None:
    """A period given by both its ends, as in "Nov 2023 to Jan 2024" or 2024-01-01/2024-03-31."""
    found = re.fullmatch(r"(.*\d{4}.*?)(?: to | - |/)(.*\d{4}.*)", text)
    first, last = map(_stamp, found.groups()) if found else (None, None)
    if not first or not last or {first.form, last.form} - {"iso", "named month", "numbered"}:
        return None
    months = 12 * (last.year - first.year) + last.month - first.month + 1
    if months == 12:
        return Stamp("year" if first.month == 1 else "fiscal", "Y", first.year)
    return Stamp("range", "M", last.year, last.month) if months == 3 else None


def _with_part(text: str) -> Stamp | None:
    for pattern in (_YEAR_FIRST, _YEAR_LAST, _SHORT_YEAR_LAST):
        if (found := pattern.fullmatch(text)) and (within := _part(found["part"])):
            # "Nov-Jan 2020" ends in 2020, and "2019 Nov-Jan" starts in 2019.
            later = within.year if pattern is _YEAR_FIRST else 0
            return within._replace(year=int(found["year"]) + later)
    return None


def _part(text: str) -> Stamp | None:
    for form, frequency, pattern in _PARTS:
        if not (found := _compile(pattern).fullmatch(text)):
            continue
        piece = found.groupdict()
        month = _month(piece)
        if form != "range":
            return Stamp(form, frequency, 0, month) if 1 <= month <= 12 else None
        since = MONTHS.get(piece["since"]) or int(piece["since"])
        months = (month - since) % 12 + 1 if 0 < min(month, since) <= max(month, since) < 13 else 0
        if months == 12:
            return Stamp("year" if since == 1 else "fiscal", "Y", 0)
        return Stamp(form, frequency, int(month < since), month) if months == 3 else None
    return None


def _month(piece: dict[str, str]) -> int:
    if quarter := int(piece.get("quarter", 0)) or _ORDINALS.get(piece.get("ordinal", "")):
        return 3 * quarter - 2
    return MONTHS.get(piece.get("name", "")) or int(piece.get("month", 1))


def _fiscal_year(text: str) -> int | None:
    if short := _SHORT_FISCAL.fullmatch(text):
        return int(short[1])
    if not (found := _FISCAL.fullmatch(text)):
        return None
    year = int(found["year"])
    if found["next"]:
        return year if int(found["next"]) in (year + 1, (year + 1) % 100) else None
    return year if found["stated"] or found["after"] else None
