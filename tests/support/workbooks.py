"""Builds xlsx files."""

import io

import openpyxl


def workbook(*, merge=None, number_format=None, **sheets):
    """`merge` is a range of cells, and `number_format` is for the last cell, in each sheet."""
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
        if number_format:
            sheet.cell(len(rows), len(rows[-1])).number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()
