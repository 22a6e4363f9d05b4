"""The life distribution at baseline and under enlarged uncertainty."""

import numpy as np
from common import CASES, options, plt, save

import optled

arguments = options(__file__, __doc__)
figure, panels = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
rows = []
for axes, (name, case) in zip(panels, CASES.items(), strict=True):
    ageing = optled.load_case(case).ageing[0]
    ages = np.linspace(
        ageing.life_quantile(1e-4), ageing.life_quantile(1 - 1e-4), 30 if arguments.quick else 300
    )
    percentiles = {f"p{share}": ageing.life_quantile(share / 100) for share in (1, 50, 95)}
    axes.plot(ages, np.gradient(ageing.failed_by(ages), ages), color="#0072b2")
    for label, age in percentiles.items():
        axes.axvline(age, color="grey", linestyle=":")
        axes.annotate(f" {label}", (age, 0.97), xycoords=("data", "axes fraction"), color="grey")
    axes.set(xlabel="Age at failure (months)", ylabel="Density", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.set_title(f"{name.capitalize()} ageing", loc="left")
    rows.append({"ageing": name, "mean": ageing.life[0], "sd": ageing.life[1], **percentiles})
save(arguments, "lives", rows, figure)
