"""How well `calibrate` recovers the mean life from simulated tests, and how often its 90% interval holds it.

python studies/calibration_coverage.py --out results/coverage
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from optled import SyntheticTest, calibrate

SCENARIOS = {
    "6000 h": SyntheticTest(duration=6000),
    "10000 h": SyntheticTest(),
    "20000 h": SyntheticTest(duration=20_000),
    "drifting meter": SyntheticTest(session_error=0.002),
    "one temperature": SyntheticTest(temperatures=(55,), spread=0.2),
    "straight line": SyntheticTest(shape=25_000, growth_per_kh=3e-4, rate=1000, spread=0.1),
    "jumpy": SyntheticTest(shape=14.933 / 150, rate=967.05 / 150, energy=0.03),
}


def measure(name: str, *, runs: int, seed: int, folder: Path) -> dict[str, float]:
    test = SCENARIOS[name]
    truth = test.truth().life[0]
    errors, covered, widths, converged = [], [], [], []
    start = time.process_time()
    for run in range(runs):
        # Scenarios that shared their random numbers would miss together, and could not be pooled.
        rng = np.random.default_rng([seed, list(SCENARIOS).index(name), run])
        pd.DataFrame(test.run(rng)).to_csv(folder / "test.csv", index=False, float_format="%.8e")
        fit = calibrate(folder / "test.csv", celsius=test.temperatures[0], seed=run)
        low, high = fit.life_interval
        errors.append(fit.life[0] / truth - 1)
        covered.append(low <= truth <= high)
        widths.append((high - low) / truth)
        converged.append(fit.to_json()["diagnostics"]["converged"])
    return {
        "runs": runs,
        "covered": float(np.mean(covered)),
        "within_10_percent": float(np.mean(np.abs(errors) <= 0.1)),
        "median_error": float(np.median(errors)),
        "median_width": float(np.median(widths)),
        "converged": float(np.mean(converged)),
        "cpu_seconds_per_fit": (time.process_time() - start) / runs,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one fit, to check that the study runs")
    parser.add_argument("--out", type=Path, help="folder for calibration_coverage.csv")
    parser.add_argument("--runs", type=int, default=15, help="simulated tests in each scenario")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenario", action="append", choices=SCENARIOS, help="by default, all")
    options = parser.parse_args()
    names = options.scenario or (["one temperature"] if options.quick else list(SCENARIOS))
    runs = 1 if options.quick else options.runs
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            results.append(measure(name, runs=runs, seed=options.seed, folder=Path(folder)))
            print(
                f"{name}:", ", ".join(f"{key} {value:.3g}" for key, value in results[-1].items()), flush=True
            )
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(results, pd.Index(names, name="scenario")).to_csv(
            options.out / "calibration_coverage.csv"
        )


if __name__ == "__main__":
    main()
