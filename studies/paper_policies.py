"""The policies that the paper quotes, simulated as they stand."""

from common import CASES, options, save

import optled

# Ageing, first, interval, zones, threshold. A first visit or threshold that the paper omits is ours.
POLICIES = [
    ("baseline", 66, 3, 20, 0.12),
    ("baseline", 54, 3, 16, 0.13),
    ("baseline", 54, 3, 16, 0.001),
    ("baseline", 54, 6, 16, 0.35),
    ("baseline", 54, 6, 32, 0.35),
    ("baseline", 54, 3, 4, 0.15),
    ("baseline", 54, 3, 76, 0.13),
    ("baseline", 54, 6, 76, 0.22),
    ("baseline", 75, 75, 16, 0.7),
    ("enlarged", 6, 6, 76, 0.04),
    ("enlarged", 33, 3, 16, 0.03),
    ("enlarged", 66, 3, 20, 0.03),
]

arguments = options(__file__, __doc__)
rows = []
for ageing, *values in POLICIES[:1] if arguments.quick else POLICIES:
    policy = dict(zip(("first", "interval", "zones", "threshold"), values, strict=True))
    for name, runs in {"moment": 2048, "enkf": 32}.items():
        runs = 2 if arguments.quick else runs
        cost = optled.evaluate(
            CASES[ageing], **policy, filter=name, replications=runs, workers=arguments.workers
        )
        rows.append({"ageing": ageing, **policy, "filter": name, **cost.to_json()})
save(arguments, "policies", rows)
