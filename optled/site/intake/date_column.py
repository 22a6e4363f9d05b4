"""A table's column of dates, which a spreadsheet may have saved as its day numbers."""

from optled.tables.as_date import serial_date
from optled.tables.roles import Roles
from optled.tables.table import Column


def date_texts(roles: Roles, column: Column) -> list[str]:
    """The cells, with each day number written as its date."""
    cells = column.text(blanks=True)
    days = {cell: day.isoformat() for cell in cells if (day := serial_date(cell))}
    if days:
        number, text = next(iter(days.items()))
        roles.say(f"The date {number} is taken as a spreadsheet's day number, which makes it {text}.")
    return [days.get(cell, cell) for cell in cells]
