"""A third objective, which lives in this file alone, through the package's own jobs.

Every luminaire is replaced each `interval` months, and each month of age costs a little. A run's cost is

    luminaires * (replacement * HORIZON / interval + WEAR * interval) + noise,

which is least at an interval of 60 for a replacement price of 3. The limit is on the interval itself.
"""

import json
from dataclasses import asdict, dataclass

import numpy as np
import pytest

import optled
from optled import objective as registry
from optled.core.requirement import Requirement
from optled.core.system import standard_error
from optled.objective import Default, Objective
from optled.planning.plan import Plan, PlannedRoom
from optled.planning.problem import Problem
from optled.planning.room_json import floor_from_json, floor_to_json, room_from_json, room_to_json
from optled.search.family import GridFamily
from optled.search.limit import Limit
from tests.cases import stored_trials
from tests.rooms import small_model

HORIZON = 240
WEAR = 0.2
LUMINAIRES = 6


@dataclass(frozen=True)
class Relamp:
    interval: int
    is_built_in = True

    def to_json(self):
        return {"family": "relamp", "interval": self.interval}


@dataclass(frozen=True)
class Bill:
    mean: float
    se: float

    def to_json(self):
        return asdict(self)


@dataclass(frozen=True, eq=False)
class Shed:
    room: object

    @property
    def counted_rooms(self):
        return [(self.room, 1)]

    def accepted(self, policy, remake=None):
        return policy

    def simulator(self, experiment):
        return ShedSimulator(self.room, (experiment.seed, experiment.purpose))


class ShedSimulator:
    size = 2
    scrambles = None

    def __init__(self, room, seeds):
        self.fleet = room.fleet
        self.seeds = seeds
        self.pricing = self

    def run(self, policies, start, stop):
        return np.array([[self.outcome(one.interval, run) for run in range(start, stop)] for one in policies])

    def outcome(self, interval, run):
        each = [
            one.replacement * self.fleet.horizon / interval + WEAR * interval for one in self.fleet.luminaires
        ]
        return sum(each) + np.random.default_rng([*self.seeds, run]).normal(), interval

    def is_exact(self, outcomes):
        return False

    def summarise(self, outcomes):
        return Bill(float(outcomes[:, 0].mean()), standard_error(outcomes[:, 0]))


class OldestAge(Limit):
    name = "oldest"
    flag = "young_enough"

    def __init__(self, months):
        self.value = months

    def check(self, evaluator, policy, stages):
        return policy.interval, policy.interval - self.value

    def measure(self, outcomes):
        return outcomes[0, 1], outcomes[0, 1] - self.value

    def excesses(self, policy, outcomes):
        return outcomes[:, [1]] - self.value

    def monitoring_cost(self, evaluator, policy, replications):
        return 0.0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ShedPlan(Plan):
    room: object
    floor: object

    @property
    def system(self):
        return Shed(self.room)

    def list_rooms(self):
        return [PlannedRoom(self.name, self.room, self.floor, Requirement())]

    def system_json(self):
        return {"building": room_to_json(self.room), "floor": floor_to_json(self.floor)}

    def in_words(self):
        return [f"Relamp every {self.policy.interval} months."]

    def report(self):
        return f"<p>{self.in_words()[0]}</p>"


class ShedProblem(Problem):
    def __init__(self, case, room):
        self.case = case
        self.system = Shed(room)
        self.limit = OldestAge(case.tables.search.longest_gap)

    def default_stages(self):
        return (4, 16)

    def default_replications(self):
        return 64

    def family(self, context, name):
        return GridFamily({"interval": range(12, 121, 12)}, Relamp)

    def plan(self, request):
        with self.open_context(request.seed, request.workers, request.place) as context:
            found = self.race(context, "relamp")
        return ShedPlan(
            name=self.case.name,
            policy=found.policy,
            room=self.system.room,
            floor=request.floors[0],
            findings=request.origin,
            folder=request.place.folder,
        )


class Relamping(Objective):
    name = "relamping"
    families = ("relamp",)
    defaults = {"search.longest_gap": Default(120, "No lamp stays for over {} months.")}  # noqa: RUF012

    def problem(self, case, rooms, like=None):
        return ShedProblem(case, rooms[0])

    def open_plan(self, stored):
        content = stored.content
        return ShedPlan(
            policy=Relamp(content["policy"]["interval"]),
            room=room_from_json(content["building"], stored.models["model.npz"], None),
            floor=floor_from_json(content["floor"]),
            **stored.common_fields(),
        )


ShedPlan.objective = Relamping()


@pytest.fixture
def case(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    registry.register(ShedPlan.objective)
    tables = {
        "objective": "relamping",
        "observation": {"model": small_model()},
        "ageing": {"rated": "L80B10 50000 h"},
        "operation": {"horizon": HORIZON},
        "costs": {"replacement": 3},
    }
    return optled.load_case(tables)


@pytest.mark.parametrize("sampler", ["sgs-ps", "racing", "tpe", "nsga2"])
@pytest.mark.parametrize(("oldest", "best", "each"), [(120, 60, 12 + 12), (40, 36, 20 + 7.2)])
def test_it_is_searched_within_its_own_limit(case, tmp_path, sampler, oldest, best, each):
    case = optled.load_case(case, {"search.longest_gap": oldest})
    found = optled.search_policy(case, sampler=sampler, trials=40, out=tmp_path)
    assert found.policy == {"family": "relamp", "interval": best}
    assert found.cost.mean == pytest.approx(LUMINAIRES * each, abs=0.5)
    assert sum(map(len, stored_trials(tmp_path).values())) == found.trials


def test_it_is_planned_saved_and_opened_again(case, tmp_path):
    made = optled.plan(case, out=tmp_path)
    opened = optled.Plan.load(tmp_path)
    assert opened.policy == made.policy == Relamp(60)
    assert opened.to_json() == json.loads((tmp_path / "plan.json").read_text())
    assert "No lamp stays for over 120 months. (search.longest_gap = 120)" in opened.findings["assumptions"]
    assert (tmp_path / "report.html").read_text() == "<p>Relamp every 60 months.</p>"
    assert optled.evaluate(case, plan=tmp_path).mean == pytest.approx(LUMINAIRES * 24, abs=0.5)
    with pytest.raises(optled.InputError, match="cannot be followed at a site"):
        optled.site.init(tmp_path / "site", plan=tmp_path, installed="2020-01-01")
    assert not (tmp_path / "site").exists()
