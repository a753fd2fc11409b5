"""The flags that publishers put on values and periods: provisional, withheld or projected."""

import re

PROJECTION_FAULT = "projections were read as observations"

# Eurostat's letters, such as p for provisional and b for a break, and the usual signs. A letter
# that may be a unit, as in 5k, 3 m or 2 bn, is no flag.
_LETTERS = r"(?!bn|bps|pp|pc\b)[bcdefinprsuz]{1,3}"
_FLAG = (
    rf"\s*[*†‡#^ᵖʳᵉ]+|\s+(?:{_LETTERS}|[av])|\s*[prefPRA-F]|\s*@C|\s*\((?:[a-zA-Z]{{1,3}}|\*+)\)"
    r"|\s+(?:\(?\d|[a-z])\)|\s*\((?:prel|prov|rev|est)[a-z]*\.?\)|\s*\[[a-zA-Z][\w ,]*\]"
)
_FLAGGED = re.compile(
    rf"(?:\(?[pre]\)?\s+|[prP*](?=[-\d]+[.,]\d))?(?P<number>.*?[\d%])(?P<flag>(?:{_FLAG}){{0,3}})"
)
_WITHHELD = re.compile(
    r":\s*(?:[a-z]{1,3}|[a-z]*@C)|[xX/cF_]|\[[a-z]{1,4}\]|\((?:NA|D|X|S|nd|ns|s|o|O)\)|\*+|\.{4,}|-{3,}|"
    r"(?i:no data|n\.?c\.?|n/e|n\.s\.)"
)
_PROJECTED = re.compile(
    r"(?<![^\W_])(forecasts?|forecasted|projections?|projected|proj|fcst|prognos(e|en|er)?|"
    r"prévisions?|previsi(ón|ones|oni)|proyecci(ón|ones))(?![^\W_])",
    re.I,
)


def split_flag(cell: str) -> tuple[str, str]:
    """530.2 p as 530.2 and p. A cell that has no flag is left whole."""
    found = _FLAGGED.fullmatch(cell) if len(cell) < 60 else None
    return (found["number"], found["flag"].strip()) if found else (cell, "")


def is_withheld(cell: str) -> bool:
    """Whether a flag stands in the place of a value."""
    return bool(_WITHHELD.fullmatch(cell))


def names_projection(text: str) -> bool:
    return bool(_PROJECTED.search(text))


def flags_projection(flag: str) -> bool:
    """Whether a flag is the letter f, alone or among others, or a word for a forecast."""
    letters = flag.strip("()[] ").lower()
    return ("f" in letters and bool(re.fullmatch(_LETTERS, letters))) or names_projection(flag)
