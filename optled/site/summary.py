"""A status in a few lines of text."""

from optled.site.names import counted
from optled.site.state import Light, PlaneLight, Status

_ROWS = 5


def light_rows(status: Status) -> list[tuple[str, Light]]:
    plane = status.plane
    rows = [("Now", plane.now), ("At the next visit", plane.next_visit)]
    return rows + [("  with the work done", plane.after_work)] * bool(status.replace)


def shortfall(light: Light, plane: PlaneLight) -> str:
    below = [f"{plane.required_illuminance:g} lx"] * (not light.meets_illuminance)
    below += [f"uniformity {plane.required_uniformity:g}"] * (not light.meets_uniformity)
    return f"below {' and '.join(below)}" if below else "meets the requirement"


def summary(status: Status) -> str:
    lines = [f"{status.name} on {status.date}, after {counted(status.visits, 'visit')}", ""]
    lines.append(f"Replace: {' '.join(status.replace) or 'nothing'}")
    if status.read_again:
        lines.append(f"Read again: {' '.join(status.read_again)}")
    lines += [f"Next visit: {status.next_visit}, reading {' '.join(status.next_points)}", ""]
    if status.visits:
        lines += [*_table(status), ""]
    for when, light in light_rows(status):
        verdict = shortfall(light, status.plane)
        lines.append(f"{when:<21}{light.mean:5.0f} lx, uniformity {light.uniformity:.2f}: {verdict}")
    remarks = [f"Check: {finding.message}" for finding in status.findings]
    if status.gain is not None:
        remarks.append(f"Note: The meter is estimated to have read {status.gain:.1%} of the true light.")
    remarks += [f"Note: {note}" for note in status.notes]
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
        lines.append(f"{one.id:<{width}}  {figures}" + "  replace" * (one.id in status.replace))
    return lines + [f"and {len(ranked) - len(shown)} more"] * (len(ranked) > len(shown))
