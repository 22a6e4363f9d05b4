"""Ten years of the ensemble filter against the truth, and against the estimate from readings alone."""

import numpy as np
from common import options, plt, save

import optled

arguments = options(__file__, __doc__)
case, rng = optled.load_case("office-published", {"operation.horizon": 120}), np.random.default_rng(0)
H = optled.build_model(case).sensitivity[optled.design_layout(case).points]
step, count = 30 if arguments.quick else 3, H.shape[1]
months = np.arange(step, 121, step)

never_replace = optled.Policy(months, count, lambda view: [])
trace = optled.simulate(case, never_replace, filter="enkf", replications=1).trace(0)
truth, mean, sd = (
    trace.pivot(index="month", columns="luminaire", values=name).loc[months].to_numpy()
    for name in ("loss", "estimate", "sd")
)
low, high = mean - 1.96 * sd, mean + 1.96 * sd
alone = np.linalg.lstsq(H, (truth @ H.T + rng.normal(0, 6.48, (len(months), len(H)))).T)[0].T

figure, panels = plt.subplots(2, 2, sharex=True, figsize=(10, 6), layout="constrained")
for axes, j in zip(panels.flat, np.sort(rng.choice(count, 4, replace=False)), strict=True):
    axes.plot(months, alone[:, j], color="#e69f00", linewidth=1, label="Readings alone")
    axes.fill_between(months, low[:, j], high[:, j], color="#009e73", alpha=0.25, linewidth=0)
    axes.plot(months, truth[:, j], color="#0072b2", label="Truth")
    axes.plot(months, mean[:, j], "--", color="#009e73", label="EnKF, with its 95% interval")
    axes.set(xlabel="Month", ylabel="Loss", title=f"Luminaire {j + 1}")
panels[0, 0].legend()
errors = {
    f"rmse_{name}": float(np.sqrt(np.mean((one - truth) ** 2)))
    for name, one in (("enkf", mean), ("alone", alone))
}
save(arguments, "tracking", [errors | {"coverage": float(np.mean((low <= truth) & (truth <= high)))}], figure)
