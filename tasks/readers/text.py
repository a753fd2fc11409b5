"""From bytes to text, and from delimited text to cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from macrolens.models.errors import InputError
from macrolens.tasks.readers import limits
from macrolens.tasks.readers.grid import Grid, Reading

# UTF-32 comes first, as its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = (
    "it holds binary data, and is not CSV, Excel, Stata, Parquet, JSON or zip. Save it as CSV."
)
_SAMPLE = 200_000  # characters that the delimiter is judged on


def decode(data: bytes, reading: Reading) -> str:
    """The file's text, with every line end a line feed."""
    encoding = _marked_encoding(data) or reading.encoding
    if not encoding and (b"\0" in data[:_SAMPLE] or data.startswith(b"%PDF")):
        raise reading.error(_BINARY)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise reading.error(
                f"it is not valid {encoding} ({error}). It is cut off, or needs another --encoding."
            ) from None
        text = _japanese(data, reading) or _western(data, reading)
    except LookupError:
        raise reading.error(f"'{encoding}' is not an encoding. Try utf-8 or cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise reading.error("the file is empty. Download or save it again.")
    if re.search(r"[\x00-\x08]", text[:_SAMPLE]):
        raise reading.error(_BINARY)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        kind = (
            "an XML document"
            if re.match(r"\s*<\?xml(?!.*<html)", text[:999], re.S)
            else "an HTML page"
        )
        raise reading.error(
            f"it is {kind}, not a table. A failed download often leaves one. "
            "Download the data again, as CSV."
        )
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
    # A code fence is blanked, not removed, so that rows keep their numbers.
    return re.sub(r"(?m)^```.*", "", text) if "```" in text else text


def split(text: str, reading: Reading) -> Grid:
    """The cells of a CSV file, whatever its delimiter."""
    lines = text.count("\n") + (not text.endswith("\n"))
    limits.check_shape(reading.name, lines, 1)
    open_row = 0 if text.endswith("\n") else lines
    text = _without_outer_quotes(text)
    stated = re.match(r'"?sep=(.)"?.*', text, re.I)
    text = text[stated.end() :] if stated else text
    sample = re.sub(r'"[^"]*"', "0", text[:_SAMPLE]).split("\n")[:200]
    delimiter = stated[1] if stated else _delimiter(sample)
    if delimiter != " ":
        limits.check_shape(reading.name, lines, 1 + max(line.count(delimiter) for line in sample))
    rows, numbers, width, start = [], [], 0, 1
    try:
        for row, end in _records(text, delimiter):
            if len(row) > width:
                width = len(row)
                limits.check_shape(reading.name, lines, width)
            rows.append(list(map(str.strip, row)))
            numbers.append(start)
            start = end + 1
    except csv.Error:
        raise _open_quote(reading, start) from None
    # The reader takes all that follows an unclosed quote as one last cell.
    last = text.split("\n", numbers[-1] - 1)[-1] if rows and '"' in text else ""
    if last.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)}) *"[^"]*\Z', last):
        raise _open_quote(reading, numbers[-1])
    return replace(Grid.of(reading, rows, numbers), delimiter=delimiter, open_row=open_row)


def _records(text: str, delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, and the number of its last line."""
    if delimiter in ",;" and text.isascii() and '"' not in text and "\r" not in text:
        # With nothing to unquote, this is faster than the csv module, and gives the same.
        lines = text.split("\n")
        if max(map(len, lines)) <= csv.field_size_limit():
            return ((line.split(delimiter), number) for number, line in enumerate(lines, 1))
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    return ((row, reader.line_num) for row in reader)


def _without_outer_quotes(text: str) -> str:
    """A spreadsheet that expects another delimiter takes each line as one cell, and quotes it."""
    if '"' not in text[:_SAMPLE]:
        return text
    whole = re.compile(r'^"((?:[^"\n]|"")*+)";*$', re.M)
    lines = [line for line in text[:_SAMPLE].split("\n")[:200] if line]
    quoted = [found[1] for line in lines if (found := whole.match(line))]
    quoted = [line for line in quoted if re.search(r"\d\W*[,;\t]|[,;\t]\W*\d", line)]
    # Some such programs quote only the lines that hold a quotation mark.
    is_plain = all(whole.match(line) or '"' not in line for line in lines[:-1])
    if not is_plain or not (any('""' in line for line in quoted) or 2 * len(quoted) > len(lines)):
        return text
    return whole.sub(lambda line: line[1].replace('""', '"'), text)


def _japanese(data: bytes, reading: Reading) -> str | None:
    """Shift JIS, which its kana give away: other encodings' text does not decode to them."""
    try:
        text = data.decode("cp932")
    except UnicodeError:
        return None
    if not re.search("[ぁ-んァ-ン]{2}|系列|単位|年度|暦年", text):
        return None
    reading.note("The file is not UTF-8, and is read as Shift JIS. For another, give --encoding.")
    return text


def _western(data: bytes, reading: Reading) -> str:
    """cp1252 for the bytes that are not UTF-8, as a file edited on two systems holds both."""
    text = data.decode("utf-8", errors="surrogateescape")
    # Western text has a letter with an accent here and there, and other scripts whole words.
    # The single bytes are those that cp1252 lacks or, like ƒ, all but never uses.
    if word := re.search("[\udc80-\udcff][^\0-\x7f]{3}|[\udc81\udc83\udc8d\udc8f\udc90]", text):
        row = text.count("\n", 0, word.start()) + 1
        raise InputError(
            f"{reading.name}, row {row}: the text is neither UTF-8 nor cp1252. Save the file as "
            "UTF-8, or give --encoding, such as cp1251 or gbk."
        )
    reading.note("The file is not UTF-8, and is read as cp1252. For another, give --encoding.")
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(strays)


def _open_quote(reading: Reading, row: int) -> InputError:
    return InputError(
        f"{reading.name}, row {row}: a quotation mark is never closed, so the file is cut off or "
        "damaged. Download or save it again."
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if (
            data[start:200:2].count(0) > 0.4 * len(data[:200])
            and 0 not in data[1 - start : 200 : 2]
        ):
            return encoding
    return None


def _delimiter(lines: list[str]) -> str:
    """Commas also stand inside numbers, so another mark wins where it too borders on them."""

    def score(mark: str) -> int:
        beside = re.compile(rf"\d *[{mark}]|[{mark}] *-?\d")
        return sum(bool(beside.search(line)) for line in lines if mark in line)

    mark = max("\t;|", key=score)
    if score(mark) and 2 * score(mark) >= score(","):
        return mark
    if score(","):
        return ","
    return next((mark for mark in "\t;," if mark in "".join(lines)), " ")
