"""report.html."""

from collections.abc import Callable

from matplotlib.figure import Figure

from optled.downtime.plan import DowntimePlan
from optled.downtime.policy.policy import Policy
from optled.downtime.report.figures import cost_figure, life_figure, visits_figure
from optled.downtime.report.words import block_in_words, policy_in_words, verdict
from optled.report.figures import points_figure
from optled.report.page import picture, render


def plan_report(plan: DowntimePlan) -> str:
    found = plan.findings
    figures: dict[str, Callable[[DowntimePlan], Figure]] = {
        "floor": points_figure,
        "visits": visits_figure,
        "life": life_figure,
        "cost": cost_figure,
    }
    return render(
        "optled.downtime.report",
        "report.html",
        plan=plan,
        found=found,
        room=plan.room,
        steps=policy_in_words(plan.policy),
        verdict=verdict(plan),
        periodic=" ".join(policy_in_words(Policy.from_json(found["periodic"]["policy"]))),
        block=block_in_words(found["block"]).capitalize(),
        chosen=plan.reads_spare_points,
        pictures={name: picture(draw(plan)) for name, draw in figures.items()},
    )
