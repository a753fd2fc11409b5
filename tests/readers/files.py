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
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
