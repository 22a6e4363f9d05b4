"""report.html."""

from optled.planning.plan import Plan
from optled.policy.parts import ChosenPoints
from optled.policy.policy import Policy
from optled.report import plan_figures
from optled.report.page import picture, render
from optled.report.plan_words import block_in_words, policy_in_words, verdict


def plan_report(plan: Plan) -> str:
    found = plan.findings
    figures = {
        "floor": plan_figures.points_figure,
        "visits": plan_figures.visits_figure,
        "life": plan_figures.life_figure,
        "cost": plan_figures.cost_figure,
    }
    return render(
        "plan.html",
        plan=plan,
        found=found,
        room=plan.room,
        steps=policy_in_words(plan.policy),
        verdict=verdict(plan),
        periodic=" ".join(policy_in_words(Policy.from_json(found["periodic"]["policy"]))),
        block=block_in_words(found["block"]).capitalize(),
        chosen=isinstance(plan.policy.points, ChosenPoints),
        pictures={name: picture(draw(plan)) for name, draw in figures.items()},
    )
