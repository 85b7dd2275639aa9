"""Text files, in any common encoding and with any common separator."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice

from pglib.surveys.formats.sheet import HEAD, Row, Sheet, require_size

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "mac_roman"]


def read(content: bytes | str, encoding: str | None) -> list[Sheet]:
    """The text cut at each separator that it may have, the least ambiguous one first."""
    kind = "text"
    if isinstance(content, bytes):
        _require_room(content)
        encoding = encoding or _encoding(content)
        kind, content = f"{encoding} text", _decoded(content, encoding)
    text = content.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    if re.search("[\1-\6]", text[:10_000]) or re.match(r"\s*(<|\[?\{|%PDF)", text):
        raise ValueError("The file is not a table. Save the answers as CSV, xlsx, Stata or SPSS.")
    text = re.sub(r"\r+\n?", "\n", text.replace("\r\r\n", "\n").replace("\r\n", "\n"))
    head = "".join(islice(io.StringIO(text[:4_000_000]), HEAD))
    last_line = head.strip().rpartition("\n")[2]
    sheets = []
    for mark, marks in SEPARATORS.items():
        if mark == " " and re.search("[\t;|,]", last_line):
            continue
        description = f"{kind}, separated by {marks}" if mark in head else kind
        first_rows = list(_split(head, mark, strict=False))
        sheets.append(Sheet(description, first_rows, partial(_rows, text, mark), separator=mark))
    return sheets


def _require_room(content: bytes) -> None:
    """Refuse a large table before it is decoded, which takes several times its size."""
    start = content[:1_000_000].decode("latin-1").replace("\0", "")
    rows = max(content.count(b"\n"), content.count(b"\r") // (2 if "\r\r\n" in start else 1))
    lines = re.sub(r'"[^"]*"', "x", start).splitlines()[:HEAD]
    widths = [max(line.rstrip(mark).count(mark) for mark in "\t;|,") + 1 for line in lines]
    require_size(rows, sorted(widths)[len(widths) // 2] if widths else 0)


def _rows(text: str, separator: str) -> list[Row]:
    require_size(text.count("\n"), 1)
    if separator * 100 + "\n" in text:  # a spreadsheet writes empty cells up to its last column
        text = "\n".join(line.rstrip(separator) for line in text.split("\n"))
    require_size(1, text.count(separator))
    return list(_split(text, separator, strict=True))


def _split(text: str, separator: str, *, strict: bool) -> Iterator[Row]:
    if separator != " ":
        text = re.sub(rf'" +(?=[{separator}\n])', '"', text)
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    done = 0
    try:
        for row in reader:
            done = reader.line_num
            yield tuple(map(sys.intern, row))  # answers repeat, so this saves most of the memory
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"Line {done + 1} cannot be split into cells ({error}). Look there for a "
                "quotation mark that is not closed."
            ) from None


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"The file is not {encoding} text ({error}). Save it as CSV or xlsx, or name its "
            "encoding, as in encoding='cp1252'."
        ) from None


def _encoding(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return "UTF-32" if b"\0\0" in content[:4] else "UTF-16"
    if content[:200].count(0) > len(content[:200]) / 4:
        return "UTF-16-BE" if content[0] == 0 else "UTF-16-LE"
    try:
        content.decode()
    except UnicodeError:
        return _code_page(content)
    return "UTF-8"


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(lines, 200))
    matches = from_bytes(sample, cp_isolation=CODE_PAGES)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    # A few signs such as € fit many code pages, and then the commonest is the best guess.
    guess = "cp1252" if "cp1252" in fitting or not fitting else fitting[0]
    if guess not in ("cp1252", "cp1250", "mac_roman"):
        return guess

    # Windows and the Mac each read the other's € as a letter, which can look like prose.
    def prices(name: str) -> int:
        return len(re.findall(r"\d\s?[€£¥]|[€£¥]\s?\d", sample.decode(name, "replace")))

    return max([guess, "cp1252", "mac_roman"], key=prices)
