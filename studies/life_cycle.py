"""A life-cycle plan beside its rivals, its stress table, and three worse worlds on more runs."""

from common import options, save

import optled

IDEAL = {
    **dict.fromkeys(("doubt.batch", "doubt.curve", "doubt.walls", "doubt.points"), 0),
    **dict.fromkeys(("dirt.walls", "meter.bias", "operation.lead_time"), 0),
    "ageing.driver_hours": float("inf"),
}
# For a case with the office's rating and dirt.
WORLDS = {
    "life 40% shorter": {"ageing.rated": "L80B10 30000 h"},
    "twice the dirt": {"dirt.rate": 0.08},
    "walls that cost 10%": {"dirt.walls": 0.1},
}


def more_options(parser):
    parser.add_argument("case", nargs="?", default="office-life-cycle")
    parser.add_argument("--lux", type=float, default=500, help="the required illuminance")
    parser.add_argument("--ideal", action="store_true", help="leave out the ordinary errors")


arguments = options(__file__, __doc__, more_options)
settings = {"requirement.illuminance": arguments.lux} | (IDEAL if arguments.ideal else {})
if arguments.quick:
    settings |= {"search.stages": [4], "search.replications": 8, "operation.horizon": 120}
case = optled.load_case(arguments.case, settings)
plan = optled.plan(case, out=arguments.out / "plan", workers=arguments.workers)
found = plan.to_json()

alternatives = [
    {"policy": name, "cost": one["mean"], "se": one["se"], **one["shortfall"], "parameters": one["policy"]}
    for name, one in found["alternatives"].items()
]
save(arguments, "alternatives", alternatives)

stress = [
    {"world": row["world"], "policy": name, "cost": one["mean"], **one["shortfall"]}
    for row in found["stress"]
    for name, one in {"plan": row, **row["rivals"]}.items()
]
save(arguments, "stress", stress)

worlds = []
for world, truth in WORLDS.items():
    runs = optled.simulate(
        case, plan, truth=truth, replications=found["cost"]["replications"], seed=1, workers=arguments.workers
    )
    short = runs.table.shortfall
    worlds.append({"world": world, "cost": runs.mean, "short": short.mean(), "se": short.sem()})
save(arguments, "worlds", worlds)
