"""Work orders' numbers. An order keeps its number for as long as it is the same work, or the rest of it.

Dates cannot say which order is which, since they move. So each job, such as replacing L03, is known by how
often it had been done before.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from optled.site.record.diary import Diary
from optled.site.state import NextTask, Status


@dataclass(frozen=True)
class Issued:
    """An order that has had a number."""

    number: str
    due: str
    flux: dict[str, float]  # by job; 1 for a cleaning
    done_before: dict[str, int]  # by job
    turn: int  # its place among the site's rounds of work
    products: str = ""  # that it orders, if they are not the site's first

    def left(self, done: Counter[str]) -> set[str]:
        return {job for job, times in self.done_before.items() if done[job] <= times}

    def covers(self, flux: dict[str, float], due: str, done: Counter[str]) -> bool:
        """Whether these jobs are this order, less what has been done of it."""
        left = self.left(done)
        # A luminaire that went dark meanwhile may stay on the order. With another date, it is the next round.
        is_same_round = flux.keys() <= left or due == self.due
        return left <= flux.keys() and flux.items() <= self.flux.items() and is_same_round


class Numbering(NamedTuple):
    numbers: list[str]  # one for each of a status's orders
    turn: int  # of the next work
    issued: list[Issued]  # every order so far, with the last one shown at the end


def number_orders(
    status: Status, diary: Diary, site: str, issued: Sequence[Issued], products: str = ""
) -> Numbering:
    """With other `products` to fit, the same replacements are another order."""
    done = Counter(f"replace {name}" for ids in diary.replacements.values() for name in ids)
    done.update(f"clean {name}" for rooms in diary.cleanings.values() for name in rooms)
    turn = max((one.turn + 1 for one in issued if not one.left(done)), default=0)
    others = list(issued)
    shown: list[Issued] = []
    for work, _ in status.orders:
        flux = _jobs(work)
        due = str(work.date)
        done_before = {job: done[job] for job in flux}
        own = products if work.replace else ""
        alike = (one for one in reversed(others) if one.products == own or not work.replace)
        if known := [one for one in alike if one.covers(flux, due, done)]:
            # Once work is withdrawn, both its order and the next round's are open. The counts tell which.
            order = max(known, key=lambda one: len(one.done_before.items() & done_before.items()))
            others.remove(order)
            turn = turn if shown else order.turn
        else:
            number = _new_number(site + own, flux, done_before, {one.number for one in (*others, *shown)})
            order = Issued(number, due, flux, done_before, turn, own)
        shown.append(
            replace(order, due=due, done_before=order.done_before | done_before, turn=turn + len(shown))
        )
        done.update(flux.keys())
    return Numbering([one.number for one in shown], turn, [*others, *shown])


def _jobs(work: NextTask) -> dict[str, float]:
    rooms = (work.clean_rooms or ("",)) if work.clean else ()
    replacements = {f"replace {name}": round(flux, 3) for name, flux in work.flux_by_id.items()}
    return replacements | {f"clean {name}": 1.0 for name in rooms}


def _new_number(site: str, flux: dict[str, float], done_before: dict[str, int], taken: set[str]) -> str:
    """From the work itself: a counter that had been lost would give old numbers to new work."""
    digests = (hashlib.sha256(repr((site, flux, done_before, tried)).encode()) for tried in count())
    return next(number for one in digests if (number := f"WO-{one.hexdigest()[:8].upper()}") not in taken)
