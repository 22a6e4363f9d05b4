"""What a site's status says of its life-cycle plan, or of having none yet."""

from collections.abc import Collection, Sequence

from optled.site.record.dates import add_months
from optled.site.record.diary import Diary
from optled.words import listing

AT_THE_HORIZON = "The plan has reached its horizon, the refit. To go on, run `optled site plan` with --years."


def on_overdue_work(diary: Diary, months_due: Collection[int]) -> list[str]:
    return [f"Work has been due since {add_months(diary.start, min(months_due))}."] if months_due else []


def on_the_takeover(diary: Diary, seem_newer: Sequence[str]) -> list[str]:
    notes = []
    if diary.is_guessed:
        notes.append(
            f"By its light, the installation dates from about {diary.start.year}. If you know "
            "better, use `optled site redate`."
            if diary.visits
            else "Until the survey, the luminaires are taken to be ten years old."
        )
    if seem_newer:
        notes.append(
            f"By the light, {listing(seem_newer)} probably went in later than the rest, "
            "and the forecasts allow for that. If you know when, record it with `optled site replace`."
        )
    if not diary.cleanings:
        notes.append(
            "The luminaires are taken never to have been cleaned. If you know of a cleaning, record it "
            "with `optled site clean`."
        )
    return notes


def on_rooms_left_short(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    rooms = listing([name or "the room" for name in names])
    return [
        f"Warning: the plan keeps to fixed dates, and leaves {rooms} below the requirement for "
        "now. Run `optled site plan` to plan from these readings."
    ]
