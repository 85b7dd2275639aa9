"""Excel workbooks.

Calamine reads the cells. It sets aside memory for the whole rectangle that they span, and shows an
error value or a formula with no saved result as a blank. So a sheet's XML is looked at first.
"""

import io
import re
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from pglib.surveys.formats.sheet import (
    HEAD,
    MOST_BYTES,
    UNSAVED,
    Sheet,
    require_size,
    require_within,
)
from pglib.surveys.questions import one_of

PIECE = 4_000_000  # bytes
_ROW_NUMBER = re.compile(rb' r="[A-Z]*(\d+)')
# A cell with a value, in a column beyond Z or a row of seven digits: its letters, and such a row.
_FAR_CELL = re.compile(rb' r="([A-Z]{2,}|[A-Z](?=\d{7}))(?:(\d{7,})|\d+)"[^>/]*>(?!</)')
# A cell that holds a formula: its attributes, and its saved result.
_FORMULA = re.compile(
    rb"<c((?: [^>]*)?)(?<!/)>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>"
)


def read(content: bytes, sheet: str | None) -> list[Sheet]:
    """The sheet of that name, or else every worksheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    damage = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, SyntaxError, CalamineError)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        require_within(unpacked, MOST_BYTES, "bytes, unpacked,")
        paths = _worksheets(archive)
        if sheet is not None:
            if sheet not in paths:
                problem = f"sheet is {sheet!r}, but the sheets that hold cells are {list(paths)}."
                raise one_of(problem, [{"sheet": name} for name in paths])
            paths = {sheet: paths[sheet]}
        for path in paths.values():
            _require_room(_unpacked(archive, path))
        book = CalamineWorkbook.from_filelike(_with_faults_shown(archive, set(paths.values())))
        return [_sheet(book.get_sheet_by_name(name)) for name in paths]
    except damage as error:
        raise ValueError(
            f"The file is not an xlsx workbook that can be opened ({error}). If it is an archive, "
            "has a password or is of the xls or ods kind, save it again as xlsx or CSV."
        ) from None


def _worksheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """The path in the archive of each sheet that holds cells, as a chart sheet does not."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.attrib["Id"]: "xl/" + link.attrib["Target"].removeprefix("/xl/")
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    paths = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for key, link in sheet.attrib.items():
            if key.endswith("}id") and link in targets:
                paths[sheet.attrib["name"]] = targets[link]
    return paths


def _unpacked(archive: zipfile.ZipFile, path: str) -> bytearray:
    """A part of the archive. Read in one go, it would take twice the memory."""
    xml = bytearray()
    with archive.open(path) as part:
        while piece := part.read(PIECE):
            xml += piece
    return xml


def _require_room(xml: bytearray) -> None:
    """Refuse a sheet whose values span too many rows or cells. Empty cells do not count."""
    end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    rows = xml.count(b"<row", 0, end)
    if last := _ROW_NUMBER.match(xml, max(xml.rfind(b' r="', 0, end), 0)):
        rows = max(rows, int(last[1]))
    require_size(rows, 1)
    columns = 1
    for start in range(0, end, PIECE):
        for letters, row in set(_FAR_CELL.findall(xml, start, start + PIECE + 500)):
            digits = [letter - ord("A") + 1 for letter in reversed(letters)]
            columns = max(columns, sum(digit * 26**k for k, digit in enumerate(digits)))
            rows = max(rows, int(row or 0))
        require_size(rows, columns)


def _with_faults_shown(archive: zipfile.ZipFile, paths: set[str]) -> io.BytesIO:
    """A copy of the workbook in which error values and unsaved formulas are text."""
    never_computed = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as patched:
        for path in dict.fromkeys(archive.namelist()):
            xml = archive.read(path)
            if path in paths:
                xml = _mark_unsaved(xml, never_computed).replace(b' t="e"', b' t="str"')
            patched.writestr(path, xml)
    copy.seek(0)
    return copy


def _mark_unsaved(xml: bytes, never_computed: bool) -> bytes:
    if b"</f>" not in xml:
        return xml
    # Some programs that cannot compute a formula save a result of 0 for every one.
    all_zero = never_computed and not re.search(rb"</f>\s*<v>(?!0?<)", xml)

    def marked(cell: re.Match[bytes]) -> bytes:
        if b't="str"' in cell[1] or (cell[2] and not all_zero):
            return cell[0]
        attributes = re.sub(rb' t="\w+"', b"", cell[1])
        return b'<c%s t="str"><v>%s</v></c>' % (attributes, UNSAVED.encode())

    return _FORMULA.sub(marked, xml)


def _sheet(sheet: Any) -> Sheet:
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            # Text that spans columns is a title or a heading, and stands once in each row.
            end = left + 1 if isinstance(value, str) else min(right + 1, len(rows[top]))
            for row in rows[top : bottom + 1]:
                row[left:end] = [value] * (end - left)
    return Sheet(f"the sheet {sheet.name!r} of a workbook", rows[:HEAD], lambda: rows, sheet.name)
