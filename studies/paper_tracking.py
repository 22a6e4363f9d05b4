"""Ten years of the ensemble filter against the truth, and against the estimate from readings alone."""

import numpy as np
from common import options, plt, save

import optled
from optled.tracking.enkf import Ensemble

arguments = options(__file__, __doc__)
case, rng = optled.load_case("office-published"), np.random.default_rng(0)
ageing, noise, count = case.fleet.ageing[0], case.tables.meter.noise, len(case.fleet.ageing)
H = optled.build_model(case).sensitivity[optled.design_layout(case).points]
step = 30 if arguments.quick else 3
months = np.arange(step, 121, step)

deviation = rng.standard_normal(count)
shapes = np.diff(ageing.accumulated_shape(np.r_[0, months][:, None], deviation), axis=0)
truth = np.minimum(rng.gamma(shapes, 1 / ageing.rate).cumsum(axis=0), 1)
dimming = truth @ H.T + rng.normal(0, noise, (len(months), len(H)))
alone = np.linalg.lstsq(H, dimming.T)[0].T
ensemble = Ensemble(case.fleet.ageing, ageing.growth * np.exp(ageing.spread * deviation), rng, learned=False)
history = []
for observed in dimming:
    ensemble.advance(step)
    ensemble.assimilate(H, observed, noise**2 * np.eye(len(H)))
    history.append([ensemble.loss.mean(axis=1), *np.quantile(ensemble.loss, [0.025, 0.975], axis=1)])
mean, low, high = np.stack(history, axis=1)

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
