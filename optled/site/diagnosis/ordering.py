"""Which of the coming work is settled, and by when it must be ordered."""

from collections.abc import Sequence
from datetime import date

from optled.site.diagnosis.replay import Replay
from optled.site.followed import followed
from optled.site.record.dates import add_months, whole_month
from optled.site.record.names import counted
from optled.site.state import NextTask, Order


def _order_month(replay: Replay, work: NextTask) -> int:
    return _whole_month(replay, work.date) - followed(replay.plan).lead_time


def _whole_month(replay: Replay, day: date) -> int:
    return whole_month(replay.month(day))


def order_day(replay: Replay, work: NextTask) -> date:
    """The last day on which `work` can be ordered to be done on time."""
    if not followed(replay.plan).lead_time:
        return work.date
    return add_months(replay.diary.start, max(_order_month(replay, work), 0))


def settled_work(replay: Replay, coming: Sequence[NextTask]) -> list[NextTask]:
    """The work that no reading can change, since it is done or ordered before the next one."""
    first = next((at for at, task in enumerate(coming) if task.read), None)
    if first is None:
        return list(coming)
    read_in = _whole_month(replay, coming[first].date)
    later = [task for task in coming[first:] if not task.read and _order_month(replay, task) < read_in]
    return [*coming[:first], *later]


def orders_of(replay: Replay, settled: Sequence[NextTask], day: date) -> tuple[Order, ...]:
    """The next work, and any that cannot wait for the status that follows it."""
    orders = [Order(work, order_day(replay, work)) for work in settled]
    return (
        *orders[:1],
        *(one for one in orders[1:] if one.by < settled[0].date or one.by <= day < one.work.date),
    )


def when_to_order(replay: Replay, work: NextTask | None, day: date) -> list[str]:
    lead_time = followed(replay.plan).lead_time
    if not (lead_time and work and work.date > day):
        return []
    latest = order_day(replay, work)
    when = f"by {latest}" if latest > day else "now, if that has not been done"
    return [f"Order the next work {when}: the plan allows {counted(lead_time, 'month')} for it."]
