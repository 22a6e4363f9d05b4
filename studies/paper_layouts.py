"""The paper's four layouts, and ours."""

import time

from common import options, plt, save

import optled

arguments = options(__file__, __doc__)
case = "meeting-room" if arguments.quick else "office-published"
model = optled.build_model(case)
solvers = ("nadir", "hybrid-greedy", "ga", "ga-nadir", "exchange")
figure, panels = plt.subplots(len(solvers), sharex=True, figsize=(12, 8), layout="constrained")
rows = []
for axes, solver in zip(panels, solvers, strict=True):
    start = time.perf_counter()
    layout = optled.design_layout(case, solver=solver, workers=arguments.workers)
    rows.append(
        {
            "solver": solver,
            "logdet": layout.logdet,
            "bound": layout.upper_bound,
            "seconds": time.perf_counter() - start,
        }
    )
    axes.scatter(
        *model.luminaires.T, marker="s", s=60, facecolors="none", edgecolors="grey", label="Luminaire"
    )
    axes.scatter(*model.points[layout.points].T, s=12, color="#0072b2", label="Measuring point")
    axes.set(aspect="equal", ylabel="y (m)", ymargin=0.15)
    axes.set_title(f"{solver}: log det {layout.logdet:.3f}", loc="left")
panels[-1].set_xlabel("x (m)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
save(arguments, "layouts", rows, figure)
