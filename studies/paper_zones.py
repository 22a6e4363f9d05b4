"""The best policy for each zone count: at three budgets, and under enlarged uncertainty."""

from common import CASES, QUICK, draw_winners, options, race_winners, save

STUDIES = ("baseline-12600", "baseline-6300", "baseline-25200", "enlarged-12600")
# The cost is flat in the threshold near its least, and the far ends of the paper's grid never win.
THINNED = {
    "search.threshold": [0.01, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4],
    "search.stages": [32, 128, 512],
}


def extra(parser):
    parser.add_argument("--only", choices=STUDIES, action="append")
    parser.add_argument("--whole", action="store_true", help="all the paper's thresholds and stages")


arguments = options(__file__, __doc__, extra)
for study in arguments.only or STUDIES:
    ageing, budget = study.split("-")
    settings = {"costs.budget": int(budget), "search.race_by": ["zones"]}
    settings |= QUICK | {"search.zones": [4, 76]} if arguments.quick else {} if arguments.whole else THINNED
    name = study + "-whole" * arguments.whole
    winners = race_winners(arguments, name, CASES[ageing], settings)
    save(
        arguments,
        name,
        winners,
        draw_winners(winners, "zones", f"{ageing.capitalize()} ageing, budget {budget}"),
    )
