"""The Gymnasium environment, against `simulate` and prices worked out by hand."""

import numpy as np
import pytest

import optled
from optled import Calendar, InputError
from tests.cases import IDEAL, life_cycle_case, write_building

gymnasium = pytest.importorskip("gymnasium", reason="needs the extra gym")

SHORT = {
    "operation.horizon": 48,
    "ageing.sudden_per_kh": 0.02,
    "requirement.illuminance": 400,
    "dirt.rate": 0.2,
}


@pytest.fixture(scope="module")
def room():
    return life_cycle_case(SHORT)


def flags(env, **chosen):
    action = {name: np.zeros(space.shape, np.int8) for name, space in env.action_space.items()}
    for name, indices in chosen.items():
        action[name][indices] = 1
    return action


def play_calendar(env, seed=None):
    """Renew every 24 months and clean every 10. Returns the cost, and the months that fell short."""
    observation, _ = env.reset(seed=seed)
    cost = 0.0
    short = []
    is_over = False
    while not is_over:
        month = int(observation["month"][0]) + 1  # when work that is ordered now is done
        action = flags(
            env,
            replace=slice(None if month % 24 == 0 else 0),
            clean=slice(None if month % 24 % 10 == 0 else 0),
        )
        observation, reward, is_over, _, info = env.step(action)
        cost -= reward
        short.append(info["short"])
    return cost, short


def test_it_passes_gymnasiums_own_check(room, tmp_path):
    from gymnasium.utils.env_checker import check_env

    for case in (room, optled.load_case(write_building(tmp_path, 2), SHORT)):
        check_env(optled.make_env(case), skip_render_check=True)


def test_episodes_are_the_replications_of_simulate(room):
    env = optled.make_env(room)
    table = optled.simulate(room, Calendar(24, 10), replications=3, seed=5).table
    costs, short = zip(play_calendar(env, seed=5), play_calendar(env), play_calendar(env), strict=True)
    assert costs == pytest.approx(table.cost.tolist(), rel=1e-12)
    assert np.mean(short, axis=1) == pytest.approx(table.shortfall.tolist())
    assert 0 < np.mean(short) < 1
    assert play_calendar(env, seed=6)[0] != costs[0] == play_calendar(env, seed=5)[0]


def test_a_visit_and_the_work_after_it_enter_a_room_once():
    prices = {
        "costs.room": 7,
        "costs.budget": 60,
        "ageing.sudden_per_kh": 0,
        "doubt.level": 0,
        "meter.gain_error": 0,
    }
    case = life_cycle_case(SHORT | IDEAL | prices)
    env = optled.make_env(case)
    env.reset(seed=0)
    observation, reward, _, _, info = env.step(flags(env, read=[0, 2]))
    assert reward == pytest.approx(-(40 + 2 + 7) / 1.03 ** (1 / 12))
    assert (
        np.flatnonzero(observation["was_read"]).tolist()
        == np.flatnonzero(observation["readings"]).tolist()
        == [0, 2]
    )
    assert not info["over_budget"]
    observation, reward, _, _, info = env.step(flags(env, replace=[1], clean=[0], read=[0]))
    assert reward == pytest.approx(-(60 + 180 + 5 * 8) / 1.03 ** (1 / 12))
    assert observation["age"].tolist() == [2, 1, 2, 2, 2, 2]
    assert observation["since_cleaned"].tolist() == [1] * 6
    assert info["over_budget"] and not observation["was_read"].any()


def test_work_shows_as_on_order_and_is_paid_for_when_it_is_done():
    env = optled.make_env(
        life_cycle_case(SHORT | IDEAL | {"operation.lead_time": 2, "ageing.sudden_per_kh": 0})
    )
    env.reset(seed=0)
    steps = [env.step(flags(env, replace=[1])), env.step(flags(env)), env.step(flags(env))]
    assert [observation["on_order"][1] for observation, *_ in steps] == [1, 1, 0]
    assert [reward for _, reward, *_ in steps] == pytest.approx([0, 0, -(60 + 180) / 1.03 ** (2 / 12)])


def test_it_runs_in_a_vector_environment(room):
    envs = gymnasium.vector.SyncVectorEnv([lambda: optled.make_env(room)] * 2)
    envs.reset(seed=[3, 4])
    idle = {name: np.zeros(space.shape, np.int8) for name, space in envs.action_space.items()}
    steps = [envs.step(idle) for _ in range(50)]
    costs = [optled.simulate(room, Calendar(), replications=1, seed=seed).mean for seed in (3, 4)]
    assert -sum(reward for _, reward, *_ in steps[:48]) == pytest.approx(costs)
    assert [at for at, step in enumerate(steps) if step[2].any()] == [47]


def test_mistakes_are_named(room, case_file):
    with pytest.raises(InputError, match='objective = "life-cycle"'):
        optled.make_env(case_file)
    env = optled.make_env(room)
    with pytest.raises(InputError, match="Call reset first"):
        env.step(flags(env))
    env.reset(seed=0)
    for action, words in (
        (3, "Give a dict"),
        ({"replace": [1]}, r"shape \(6,\)"),
        ({"clean": [2]}, "each 0 or 1"),
    ):
        with pytest.raises(InputError, match=f"In month 0 .*{words}"):
            env.step(action)
