"""When monitoring pays: its saving over the best policy that never reads, by room size, price of a visit and
doubt.
"""

from itertools import product

from common import options, save

import optled

arguments = options(__file__, __doc__)
GRIDS, VISITS, DOUBTS = (
    ([(3, 2)], [150], [1]) if arguments.quick else ([(3, 2), (4, 3), (8, 5)], [150, 1000], [1, 0.3])
)
USUAL = {"life": 0.35, "batch": 0.15, "curve": 0.3, "dirt": 0.5, "walls": 0.5, "level": 0.05}
rows = []
for (along, across), visit, doubt in product(GRIDS, VISITS, DOUBTS):
    settings = {
        "objective": "life-cycle",
        "room.size": [2.1 * along, 2.3 * across, 3.0],
        "luminaires.1.grid": [along, across],
        "operation": {"hours_per_day": 12, "days_per_year": 250, "horizon": 360},
        "costs": {"visit": visit, "reading": 2, "replacement": 180, "call_out": 120, "cleaning": 8},
        "doubt": {name: doubt * sd for name, sd in USUAL.items()},
        "search": {"stages": [4], "replications": 8}
        if arguments.quick
        else {"stages": [48, 160, 640], "replications": 2048},
    }
    # Every room must keep the same share of its new light.
    new = optled.build_model(optled.load_case("classroom", settings)).lux_new.mean()
    case = optled.load_case(
        "classroom", settings | {"requirement": {"illuminance": round(0.72 * new), "uniformity": 0.4}}
    )
    found = optled.plan(
        case, out=arguments.out / f"{along * across}-{visit}-{doubt}", workers=arguments.workers
    ).to_json()
    cost = {name: one["mean"] for name, one in found["alternatives"].items()}
    saving = 1 - cost["monitored"] / min(cost["calendar"], cost["staggered"], cost["unmonitored"])
    rows.append(
        {
            "luminaires": along * across,
            "visit": visit,
            "doubt": doubt,
            "saving": saving,
            "advice": found["policy"]["family"],
        }
    )
save(arguments, "savings", rows)
