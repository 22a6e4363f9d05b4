"""Block replacement: its cost by interval, in closed form."""

from dataclasses import asdict

from common import CASES, options, plt, save

import optled

arguments = options(__file__, __doc__)
figure, panels = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
intervals = range(15, 103, 15 if arguments.quick else 3)
rows = []
for axes, (name, case) in zip(panels, CASES.items(), strict=True):
    blocks = [optled.block_replacement(case, interval=interval) for interval in intervals]
    replacements = [block.replacements for block in blocks]
    axes.bar(intervals, replacements, 2.4, color="grey", label="Replacement")
    axes.bar(
        intervals, [block.downtime for block in blocks], 2.4, replacements, color="#d55e00", label="Downtime"
    )
    axes.set(xlabel="Interval (months)", ylabel="Cost")
    axes.set_title(f"{name.capitalize()} ageing", loc="left")
    rows += [
        {
            "ageing": name,
            "step": step,
            **asdict(optled.block_replacement(optled.load_case(case, {"search.block_step": step}))),
        }
        for step in (3, 1)
    ]
panels[0].legend(loc="upper center")
save(arguments, "block", rows, figure)
