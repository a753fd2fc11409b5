"""From bytes to text, and from delimited text to cells."""

import csv
import io
import re
import unicodedata
from dataclasses import replace

from charset_normalizer import from_bytes

from macrolens.tasks.readers import limits
from macrolens.tasks.readers.grid import Grid, Reading

_BINARY = "it is cut off, or holds binary data of a kind that is not read. Save it again, as CSV."
_OPEN_QUOTE = (
    "a quotation mark is never closed, so the file is cut off or damaged. "
    "Download or save it again."
)
_READ_AS = "The file is not UTF-8, and is read as {}. For another, give --encoding."
_SAMPLE = 200_000  # characters that the delimiter is judged on
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Western text has an accent here and there, and other scripts whole words, of bytes that are not
# UTF-8. The single bytes are those that cp1252 lacks or, like ƒ, all but never uses.
_OTHER_SCRIPT = re.compile(
    "[\udc80-\udcff][^\0-\x7f]{3}|([\udc88-\udc9f][^\0-?|]){2}|[\udc81\udc83\udc8d\udc8f\udc90]"
)
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(data: bytes, reading: Reading) -> str:
    """The file's text, with every line end a line feed."""
    text = _text(data, reading).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise reading.error("the file is empty. Download or save it again.")
    if re.search(r"[\x00-\x08]", text[:_SAMPLE]):
        raise reading.error(_BINARY)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        is_xml = re.match(r"\s*<\?xml(?!.*<html)", text[:999], re.S)
        raise reading.error(
            f"it is {'an XML document' if is_xml else 'an HTML page'}, not a table. "
            "A failed download often leaves one. Download the data again, as CSV."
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
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if len(row) > width:
                width = len(row)
                limits.check_shape(reading.name, lines, width)
            rows.append(list(map(str.strip, row)))
            numbers.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise reading.error(_OPEN_QUOTE, f", row {start}") from None
    # The reader takes all that follows an unclosed quote as one last cell.
    last = text.split("\n", numbers[-1] - 1)[-1] if rows and '"' in text else ""
    if last.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)}) *"[^"]*\Z', last):
        raise reading.error(_OPEN_QUOTE, f", row {numbers[-1]}")
    return replace(Grid.of(reading, rows, numbers), delimiter=delimiter, open_row=open_row)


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


def _text(data: bytes, reading: Reading) -> str:
    encoding = "utf-8" if data.startswith(b"\xef\xbb\xbf") else reading.encoding
    if b"\0" in data[:_SAMPLE] or data.startswith(b"%PDF"):
        wide = from_bytes(data[:_SAMPLE], cp_isolation=_WIDE, threshold=1).best()
        if not (encoding := wide.encoding if wide else encoding):
            raise reading.error(_BINARY)
    elif not encoding:
        text = data.decode("utf-8", errors="surrogateescape")
        if text.isascii() or not re.search("[\udc80-\udcff]", text):
            return text
        # Left to itself, the library takes a lone £ or ° for Japanese.
        if not (word := _OTHER_SCRIPT.search(text)):
            reading.note(_READ_AS.format("cp1252"))
            return text.translate(_CP1252)
        # cp1251 stands for all other alphabets, whose words are often valid Chinese too.
        lines = b"\n".join(
            line for n, line in enumerate(data.splitlines()) if n < 20 or not line.isascii()
        )
        matches = [
            m.encoding for m in from_bytes(lines, cp_isolation=["cp932", "gb18030", "cp1251"])
        ]
        if not matches or (matches[0] != "cp932" and "cp1251" in matches):
            row = text.count("\n", 0, word.start()) + 1
            fix = "Save the file as UTF-8, or give --encoding, such as cp1251 or gbk."
            raise reading.error(f"the text is neither UTF-8 nor cp1252. {fix}", f", row {row}")
        encoding = matches[0]
    if encoding not in ("utf-8", reading.encoding):
        reading.note(_READ_AS.format(encoding))
    try:
        return data.decode(encoding)
    except LookupError:
        raise reading.error(f"'{encoding}' is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise reading.error(
            f"it is not valid {encoding} ({error}). It is cut off, or needs another --encoding."
        ) from None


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
