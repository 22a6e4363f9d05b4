"""The best schedule for each threshold, with its cost and the cost's three parts."""

from common import CASES, QUICK, draw_winners, options, race_winners, save

STUDIES = ("baseline-16", "baseline-32", "enlarged-16")


def extra(parser):
    parser.add_argument("--only", choices=STUDIES, action="append")
    parser.add_argument("--whole", action="store_true", help="add the paper's last stage, 2048 replications")


arguments = options(__file__, __doc__, extra)
for study in arguments.only or STUDIES:
    ageing, zones = study.split("-")
    settings = {"search.zones": int(zones), "search.race_by": ["threshold"]}
    settings |= QUICK if arguments.quick else {} if arguments.whole else {"search.stages": [32, 128, 512]}
    name = study + "-whole" * arguments.whole
    winners = race_winners(arguments, name, CASES[ageing], settings)
    save(
        arguments,
        name,
        winners,
        draw_winners(winners, "threshold", f"{ageing.capitalize()} ageing, {zones} zones"),
    )
