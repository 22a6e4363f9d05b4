"""A plan at work in a real building: readings in, work order out."""

from optled.site.operations import (
    clean,
    commission,
    init,
    log,
    meter,
    redate,
    replace,
    sheet,
    status,
    visit,
    withdraw,
)
from optled.site.state import Status

__all__ = [
    "Status",
    "clean",
    "commission",
    "init",
    "log",
    "meter",
    "redate",
    "replace",
    "sheet",
    "status",
    "visit",
    "withdraw",
]
