"""The office's life-cycle plan and its rivals: as assumed, in worlds that are not, and without each idea."""

from dataclasses import fields, replace

from common import options, save

import optled

KINDS = {"calendar": optled.Calendar, "survey": optled.Survey, "unmonitored": optled.Upkeep}
WORLDS = {
    "as assumed": {},
    "life 40% shorter": {"ageing.rated": "L80B10 30000 h"},
    "decay that speeds up": {"ageing.rated": "L95B10 25000 h / L80B10 50000 h"},
    "twice the dirt": {"dirt.rate": 0.08},
    "replacements from another batch": {"doubt.batch": 0.35},
}
WITHOUT = {
    "choosing a reading by its worth": {"worth": None},
    "forgoing light in a dim room": {"forgo": 8.0},
    "planning to the horizon": {"finish": False},
    "bringing work forward": {"ahead": 0},
    "counting that a cleaning wears off": {"thrift": 1.0},
}

arguments = options(__file__, __doc__)
runs = 8 if arguments.quick else 4096
case = optled.load_case(
    "office-life-cycle", {"search.stages": [4], "search.replications": 8} if arguments.quick else {}
)
plan = optled.plan(case, out=arguments.out / "plan", workers=arguments.workers)
others = plan.to_json()["alternatives"]


def row(policy, truth=None, seed=0, replications=runs):
    done = optled.simulate(
        case, policy, truth=truth, replications=replications, seed=seed, workers=arguments.workers
    )
    return {
        "cost": done.mean,
        "se": done.se,
        "short": done.table.shortfall.mean(),
        "worst_year": done.by_year.shortfall.max(),
    }


def just_safe(policy):
    """With the least caution that keeps to the risk, found on other runs than those that score it."""
    low, high = -0.5, 4.0
    for _ in range(1 if arguments.quick else 7):
        middle = (low + high) / 2
        safe = row(replace(policy, caution=middle), seed=1, replications=runs // 2)["worst_year"] <= 0.047
        low, high = (low, middle) if safe else (middle, high)
    return replace(policy, caution=high)


policies = {"plan": plan.policy} | {
    name: kind(**{one.name: others[name][one.name] for one in fields(kind)}) for name, kind in KINDS.items()
}
save(
    arguments,
    "alternatives",
    [
        {
            "policy": name,
            "cost": one["mean"],
            "se": one["se"],
            **one["shortfall"],
            "parameters": one["policy"],
        }
        for name, one in others.items()
    ],
)
save(
    arguments,
    "worlds",
    [
        {"world": world, "policy": name, **row(policy, truth)}
        for world, truth in WORLDS.items()
        for name, policy in policies.items()
    ],
)
best = optled.Upkeep(**{one.name: others["monitored"][one.name] for one in fields(optled.Upkeep)})
ideas = {"nothing": just_safe(best), "using the allowed risk": replace(best, caution=3.0, forgo=8.0)}
ideas |= {idea: just_safe(replace(best, **change)) for idea, change in WITHOUT.items()}
save(arguments, "ideas", [{"without": idea, **row(policy)} for idea, policy in ideas.items()])
