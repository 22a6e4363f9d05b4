"""Where to measure, when to visit and which LED luminaires to replace."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optled import layout, screening, site
    from optled.ageing.protocol import Ageing, AssumedAgeing
    from optled.calibration.fit import calibrate
    from optled.calibration.synthetic import SyntheticTest
    from optled.case.built_in import init_case
    from optled.case.loading import Case, load_case
    from optled.core.runs import Runs
    from optled.downtime.block import block_replacement
    from optled.downtime.policy.parts import PointChoice, Rule, Timing, View
    from optled.downtime.policy.policy import Policy
    from optled.errors import InputError
    from optled.jobs.compare import compare_layouts, compare_policies
    from optled.jobs.dashboard import dashboard
    from optled.jobs.design import design
    from optled.jobs.evaluate import evaluate, simulate
    from optled.jobs.import_model import import_building
    from optled.jobs.plan import plan
    from optled.jobs.room import build_model, design_layout
    from optled.jobs.search import policy_problem, search_policy
    from optled.lifecycle.make_env import make_env
    from optled.lifecycle.policy.observer import BuildingView
    from optled.lifecycle.policy.own import Action
    from optled.lifecycle.policy.policies import Calendar, RuleOfThumb, Staggered, Survey, Upkeep
    from optled.lighting.observation import ObservationModel
    from optled.lighting.photometry_files import read_photometry
    from optled.planning.plan import Plan
    from optled.report.calibration_figure import save_calibration_figure

__version__ = "0.3.0"

__all__ = [
    "Action",
    "Ageing",
    "AssumedAgeing",
    "BuildingView",
    "Calendar",
    "Case",
    "InputError",
    "ObservationModel",
    "Plan",
    "PointChoice",
    "Policy",
    "Rule",
    "RuleOfThumb",
    "Runs",
    "Staggered",
    "Survey",
    "SyntheticTest",
    "Timing",
    "Upkeep",
    "View",
    "block_replacement",
    "build_model",
    "calibrate",
    "compare_layouts",
    "compare_policies",
    "dashboard",
    "design",
    "design_layout",
    "evaluate",
    "import_building",
    "init_case",
    "layout",
    "load_case",
    "make_env",
    "plan",
    "policy_problem",
    "read_photometry",
    "save_calibration_figure",
    "screening",
    "search_policy",
    "simulate",
    "site",
]

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "ageing.protocol": ["Ageing", "AssumedAgeing"],
    "calibration.fit": ["calibrate"],
    "calibration.synthetic": ["SyntheticTest"],
    "case.built_in": ["init_case"],
    "case.loading": ["Case", "load_case"],
    "core.runs": ["Runs"],
    "downtime.block": ["block_replacement"],
    "downtime.policy.parts": ["PointChoice", "Rule", "Timing", "View"],
    "downtime.policy.policy": ["Policy"],
    "errors": ["InputError"],
    "jobs.compare": ["compare_layouts", "compare_policies"],
    "jobs.dashboard": ["dashboard"],
    "jobs.design": ["design"],
    "jobs.evaluate": ["evaluate", "simulate"],
    "jobs.import_model": ["import_building"],
    "jobs.plan": ["plan"],
    "jobs.room": ["build_model", "design_layout"],
    "jobs.search": ["policy_problem", "search_policy"],
    "lifecycle.make_env": ["make_env"],
    "lifecycle.policy.observer": ["BuildingView"],
    "lifecycle.policy.own": ["Action"],
    "lifecycle.policy.policies": ["Calendar", "RuleOfThumb", "Staggered", "Survey", "Upkeep"],
    "lighting.observation": ["ObservationModel"],
    "lighting.photometry_files": ["read_photometry"],
    "planning.plan": ["Plan"],
    "report.calibration_figure": ["save_calibration_figure"],
}


def __getattr__(name: str) -> Any:
    if name in ("layout", "screening", "site"):
        return import_module(f"optled.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"optled.{home}"), name)
    raise AttributeError(f"module 'optled' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
