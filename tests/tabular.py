"""Writes small tables, and reads them as shops."""

import csv

import openpyxl

import agvshop


def read(folder, text, **options):
    (folder / "shop.csv").write_text(text, encoding="utf-8")
    return agvshop.read(folder / "shop.csv", **options)


def read_sheets(folder, sheets, edit=lambda workbook: None, **options):
    """A cell may be a pair of its value and its number format."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows_of(rows):
            sheet.append([value[0] if isinstance(value, tuple) else value for value in row])
            for column, value in enumerate(row, 1):
                if isinstance(value, tuple):
                    sheet.cell(sheet.max_row, column).number_format = value[1]
    edit(workbook)
    workbook.save(folder / "shop.xlsx")
    return agvshop.read(folder / "shop.xlsx", **options)


def routes_of(shop):
    return [list(job.operations) for job in shop.jobs]


def rows_of(table):
    """A text such as "a,b / 1,2" is a table too."""
    if not isinstance(table, str):
        return table
    return [[int(cell) if cell.isdigit() else cell or None for cell in row] for row in csv.reader(table.split(" / "))]


def write_tables(folder, tables, delimiter=","):
    for title, rows in tables.items():
        with (folder / f"{title}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows_of(rows))
    return folder
