"""Helpers that write made-up survey files, and follow the reader's advice."""

import io
import re

import openpyxl

import pglib as pg


def table(text):
    """The bytes of a file, from its lines with " / " between them."""
    return text.replace(" / ", "\n").encode()


def result(source, **options):
    """The number of people, and Turnbull's lower mean."""
    survey = pg.Survey.read(table(source) if isinstance(source, str) else source, **options)
    return survey.respondents, round(survey.turnbull().lower_mean.item(), 4)


def proposed(error):
    """The arguments of the call with which an error ends."""
    return eval(f"dict({re.search(r'pg.Survey.read.source, (.*).$', str(error))[1]})")


def workbook(change=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(file)
    return file.getvalue()
