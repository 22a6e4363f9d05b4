"""A status in a few lines of text."""

from optled.site.pages.paperwork import task_in_words
from optled.site.record.names import counted
from optled.site.state import Light, PlaneLight, Status

_ROWS = 5


def light_rows(status: Status) -> list[tuple[str, Light]]:
    plane = status.plane
    if status.next_visit is None:
        return [("Now", plane.now)]
    rows = [("Now", plane.now), ("At the next visit", plane.next_visit)]
    if status.replace or (status.next_work and status.next_work.date < status.next_visit):
        rows.append(("  after all work due", plane.after_work))
    return rows


def chance_in_words(chance: float) -> str:
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def basis(plane: PlaneLight) -> str:
    """What the verdict for now rests on."""
    source = f"Last read on {plane.last_read}" if plane.last_read else "Never read, so this is a forecast"
    return f"{source}. The chance that it falls short now is {chance_in_words(plane.now.chance_short)}."


def nothing_planned(status: Status) -> str:
    if not status.has_plan:
        return "This site has no plan yet. Run `optled site plan` to learn whether to keep or renew."
    planes = [room.plane for room in status.rooms] or [status.plane]
    short = sum(False in (one.now.meets_illuminance, one.now.meets_uniformity) for one in planes)
    if not short:
        return "Nothing is left to do."
    who = f"{short} of {len(planes)} rooms {'is' if short == 1 else 'are'}" if status.rooms else "The room is"
    return (
        f"{who} below the requirement, and this plan has no more tasks. To go on, run "
        "`optled site plan` with --years."
    )


def shortfall(light: Light, plane: PlaneLight) -> str:
    verdicts = {
        f"{plane.required_illuminance:g} lx": light.meets_illuminance,
        f"uniformity {plane.required_uniformity:g}": light.meets_uniformity,
    }
    below, unsure = ([name for name, verdict in verdicts.items() if verdict is one] for one in (False, None))
    said = [f"below {' and '.join(below)}"] if below else []
    if light.meets_illuminance is None and light.mean < plane.required_illuminance:
        said.append(f"below {unsure.pop(0)} as read, but no verdict until the meter is checked")
    elif light.meets_illuminance is None:
        said.append(f"no verdict on {unsure.pop(0)}, since it could be as low as {int(light.mean_low)} lx")
    if unsure:
        said.append(f"no verdict on {unsure[0]}, since meter and room cannot be told apart")
    return "; ".join(said) or "meets the requirement"


def summary(status: Status) -> str:
    lines = [f"{status.name} on {status.date}, after {counted(status.visits, 'visit')}", ""]
    warnings = [note for note in status.notes if note.startswith("Warning")]
    lines += warnings
    task = status.next_task
    lines.append(f"Next task, {task.date}: {task_in_words(task, 40)}" if task else nothing_planned(status))
    if (work := status.next_work) and work != task:
        lines.append(f"Next work, {work.date}: {task_in_words(work, 40)}")
    for order in status.orders[1:]:
        when = f"by {order.by}" if order.by > status.date else "now"
        lines.append(f"Also order {when}, for {order.work.date}: {task_in_words(order.work, 40)}")
    lines.append(f"Replace: {' '.join(status.replace) or 'nothing'}")
    if status.read_again:
        lines.append(f"Read again: {' '.join(status.read_again)}")
    if status.next_visit and not (task and task.read):
        lines.append(f"Next visit: {status.next_visit}, reading {counted(len(status.next_points), 'point')}")
    lines.append("")
    if status.visits and not status.learned:
        lines += [*_table(status), ""]
    if status.rooms:
        short = sum(
            not (one.plane.now.meets_illuminance and one.plane.now.meets_uniformity) for one in status.rooms
        )
        dimmest = next(one.name for one in status.rooms if one.plane is status.plane)
        lines.append(
            f"{short} of {len(status.rooms)} rooms are short or in doubt. "
            f"The dimmest for its requirement is {dimmest}:"
        )
    for when, light in light_rows(status):
        verdict = shortfall(light, status.plane)
        lines.append(f"{when:<21}{light.mean:5.0f} lx, uniformity {light.uniformity:.2f}: {verdict}")
    lines.append(basis(status.plane))
    if status.learned:
        lines += ["", *status.learned]
    remarks = [f"Check: {finding.message}" for finding in status.findings]
    if status.gain is not None and not status.learned:
        remarks.append(f"Note: The meter is estimated to have read {status.gain:.1%} of the true light.")
    remarks += [f"Note: {note}" for note in status.notes if note not in warnings]
    for block in (remarks, [f"Wrote {path}" for path in status.files]):
        lines += ["", *block] if block else []
    return "\n".join(lines)


def _table(status: Status) -> list[str]:
    """The work order, then the luminaires nearest to joining it."""
    ranked = sorted(
        status.luminaires, key=lambda one: (one.id not in status.replace, -round(one.risk, 3), -one.loss)
    )
    shown = ranked[: len(status.replace) + _ROWS + 1]
    width = max(len("Luminaire"), *(len(one.id) for one in shown))
    lines = [f"{'Luminaire':<{width}}    Loss     95% interval    Risk"]
    for one in shown:
        figures = f"{one.loss:6.1%}  {one.loss_low:6.1%} to {one.loss_high:5.1%}  {one.risk:6.1%}"
        lines.append(f"{one.id:<{width}}  {figures}" + ("  replace" if one.id in status.replace else ""))
    if len(ranked) > len(shown):
        lines.append(f"and {len(ranked) - len(shown)} more")
    return lines
