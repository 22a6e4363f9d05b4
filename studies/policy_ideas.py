"""What each idea of the family `best` contributes: plan a case, then take the ideas away one at a time."""

from dataclasses import replace

from common import QUICK, fresh_runs, options, save

import optled

CASES = ("office", "office-published", "office-enlarged")
THRESHOLDS = (0.005, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2)

arguments = options(
    __file__, __doc__, lambda parser: parser.add_argument("--only", choices=CASES, action="append")
)
RUNS = fresh_runs(arguments)
for name in ["meeting-room"] if arguments.quick else arguments.only or CASES:
    case = optled.load_case(name, QUICK if arguments.quick else {})
    plan = optled.plan(case, out=arguments.out / name, workers=arguments.workers)
    best, found = plan.policy, plan.to_json()

    def cost(policy, case=case, seed=0, replications=RUNS):
        return optled.simulate(case, policy, seed=seed, replications=replications, workers=arguments.workers)

    visits, horizon = len(best.months), found["case"]["operation"]["horizon"]
    # Another rule needs its own threshold, which is chosen on other replications than those that score it.
    by_risk = [replace(best, rule=threshold) for threshold in THRESHOLDS]
    policies = {
        "all ideas": best,
        "risk threshold for the value rule": min(
            by_risk, key=lambda one: cost(one, seed=1, replications=128).mean
        ),
        "even visits for packed ones": replace(
            best, timing=tuple(round(horizon * n / visits) for n in range(1, visits + 1))
        ),
        "zone cycle for chosen points": replace(
            best, points=max(1, min(best.readings[0], len(found["layout"]["points"])))
        ),
        "plain filter" if best.skewed else "skewed filter": replace(best, skewed=not best.skewed),
        "best periodic policy": optled.Policy.from_json(found["periodic"]["policy"]),
    }
    rows = [
        {"policy": label, "mean": (one := cost(policy)).mean, "se": one.se}
        for label, policy in policies.items()
    ]
    save(
        arguments,
        name,
        [*rows, {"policy": "lower bound", "mean": found["lower_bound"]}, found["search"]["winner"]],
    )
