import numpy as np

from optled.core.true_ageing import Purpose
from optled.core.workers import Threads
from optled.downtime.simulation.simulator import RoomSimulator
from optled.downtime.system import SingleRoom
from optled.search.checkpoint import Checkpoint
from optled.search.evaluator import Evaluator
from tests.search.contexts import small_space


class Counting(Threads):
    runs = 0

    def run(self, experiment, jobs):
        self.runs += sum(len(job.policies) * (job.stop - job.start) for job in jobs)
        return super().run(experiment, jobs)


def test_costs_are_the_simulators_however_they_are_asked_for_and_none_is_made_twice(tmp_path):
    space = small_space()
    policies = list(map(space.policy, space.candidates()))[:9]
    expected = RoomSimulator(space.room, seed=3, purpose=Purpose.SEARCH).run(policies, 0, 21)[..., 0]
    workers, checkpoint = Counting(3), Checkpoint(tmp_path / "checkpoint.sqlite")
    first = Evaluator(SingleRoom(space.room), 3, workers, checkpoint)
    first.costs(policies[::2] * 2, 5)
    first.costs(policies[:4], 13)
    first.save()
    resumed = Evaluator(SingleRoom(space.room), 3, workers, checkpoint)
    assert np.array_equal(resumed.costs(policies, 21), expected)
    assert workers.runs == resumed.replications == 9 * 21
    assert not np.array_equal(resumed.costs(policies, 21, purpose=Purpose.FRESH), expected)


def test_a_ruined_checkpoint_is_started_afresh(tmp_path):
    (tmp_path / "checkpoint.sqlite").write_bytes(b"junk" * 1000)
    checkpoint = Checkpoint(tmp_path / "checkpoint.sqlite")
    assert checkpoint.load() == {}
    checkpoint.add([(b"key", 0, np.array([1.5])), (b"key", 2, np.array([9.0]))])
    assert checkpoint.load()[b"key"].tolist() == [1.5]
