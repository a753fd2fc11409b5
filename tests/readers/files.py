"""Small files for the readers' tests."""

import io
import zipfile

import openpyxl


def values(parsed):
    """{(country, series, period): value}, without the country where the file names none."""
    return {
        (row.country, row.series, row.period)[not row.country :]: row.value
        for row in parsed.observations.itertuples()
    }


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(members):
    """The same bytes each time, as no member is dated."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()
