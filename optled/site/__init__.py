"""A plan at work in a real building: readings in, work order out."""

from optled.site.operations import commission, init, log, redate, replace, sheet, status, visit, withdraw
from optled.site.state import Status

__all__ = ["Status", "commission", "init", "log", "redate", "replace", "sheet", "status", "visit", "withdraw"]
