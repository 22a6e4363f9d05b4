"""A plan at work in a real building: readings in, work order out."""

from optled.site.operations import (
    clean,
    commission,
    log,
    meter,
    redate,
    replace,
    sheet,
    status,
    visit,
    withdraw,
)
from optled.site.replanning import plan
from optled.site.starting import init
from optled.site.state import Status

__all__ = [
    "Status",
    "clean",
    "commission",
    "init",
    "log",
    "meter",
    "plan",
    "redate",
    "replace",
    "sheet",
    "status",
    "visit",
    "withdraw",
]
