"""Where the saving in the whole cost comes from: flux, mixed ages and monitoring."""

from common import options, save

import optled

WHOLE_ROOMS = ("calendar", "survey")
NEVER_READING = ("calendar", "staggered", "unmonitored")
EVERY_FAMILY = (*NEVER_READING, "survey", "rule_of_thumb", "monitored")
LIKE_FOR_LIKE = {"operation.brighter": 1}


def more_options(parser):
    parser.add_argument("case", nargs="?", default="office-whole-cost")


arguments = options(__file__, __doc__, more_options)
effort = {"search.replications": 2048}
levels = (1, 1.1, 1.25)
if arguments.quick:
    effort = {"search.stages": [4], "search.replications": 8, "operation.horizon": 60}
    levels = (1.1,)

rows = []
for name, settings in {
    "like for like": LIKE_FOR_LIKE,
    **{one: {"operation.flux": one} for one in levels},
}.items():
    case = optled.load_case(arguments.case, effort | settings)
    found = optled.plan(case, out=arguments.out / str(name), workers=arguments.workers).to_json()
    for family in EVERY_FAMILY:
        one = found["alternatives"][family]
        costs = {key: one[key] for key in ("total", "purchase", "electricity", "mean", "keeps_to_risk")}
        rows.append({"flux": name, "family": family, **costs, "worst_year": one["shortfall"]["worst_year"]})
save(arguments, "all", rows)


def best(label, families, *, chooses_flux=True):
    allowed = [
        row for row in rows if row["family"] in families and (chooses_flux or row["flux"] not in levels)
    ]
    return {"choice": label} | min(allowed, key=lambda row: (not row["keeps_to_risk"], row["total"]))


steps = [
    best("as designed, on a calendar", ["calendar"], chooses_flux=False),
    best("and the flux chosen", ["calendar"]),
    best("and mixed ages", NEVER_READING),
    best("and monitoring", EVERY_FAMILY),
]
save(arguments, "one_after_another", steps)

rivals = [
    best("without the choice of flux", EVERY_FAMILY, chooses_flux=False),
    best("without mixed ages", WHOLE_ROOMS),
    best("without monitoring", NEVER_READING),
]
save(
    arguments,
    "each_against_its_rival",
    [row | {"saving": row["total"] - steps[-1]["total"]} for row in rivals],
)
