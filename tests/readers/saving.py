"""Inputs as other programs save them."""

import io

import openpyxl


def workbook(*, corner=(1, 1), **sheets):
    """An .xlsx file. Each sheet is rows of cells, or CSV text whose numbers become numbers."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        if isinstance(rows, str):
            rows = [list(map(typed, line.split(","))) for line in rows.splitlines()]
        for row, cells in enumerate(rows, corner[0]):
            for column, cell in enumerate(cells, corner[1]):
                sheet.cell(row, column, cell)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None
