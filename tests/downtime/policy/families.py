"""One policy of each combination of schedule, points, rule and filter."""

from itertools import product

from optled.downtime.policy.parts import ChosenPoints, ListedPoints, RiskRule, ValueRule, ZoneCycle
from optled.downtime.policy.policy import Policy

MONTHS = (30, 55, *range(66, 110, 4), 130, *range(145, 200, 5), 222, 240)
POINTS = {
    "zones": ZoneCycle(3),
    "listed": ListedPoints(tuple(((0, 3), (1, 2, 5), (4,))[turn % 3] for turn in range(len(MONTHS)))),
    "chosen": ChosenPoints(4, 5.0, 3),
}
RULES = {"risk": RiskRule(0.15), "value": ValueRule(1.0, 0.01)}
FAMILIES = {
    f"{points}-{rule}-{'skewed' if skewed else 'plain'}": Policy(MONTHS, POINTS[points], RULES[rule], skewed)
    for points, rule, skewed in product(POINTS, RULES, (False, True))
}


def periodic(first, interval, zones, threshold, horizon=240):
    return Policy.periodic(first=first, interval=interval, zones=zones, threshold=threshold, horizon=horizon)
