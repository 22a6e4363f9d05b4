"""A simple agent in the Gymnasium environment, beside a calendar on the same luminaires."""

import numpy as np
from common import options, save

import optled

CASE = "office-life-cycle"
REQUIRED = 500  # lux, as in the case
CAUTION = 1.7  # standard deviations to keep above that
READ_EVERY = 24  # months
CLEAN_AFTER = 36
REPLACED_AT_ONCE = 10
SEED = 0


def act(observation, space):
    """Read now and then. When the light is in doubt, clean if it is time, and else replace the oldest."""
    action = {name: np.zeros(flags.shape, np.int8) for name, flags in space.items()}
    month = int(observation["month"][0])
    if (month + 1) % READ_EVERY == 0:
        action["read"][:76:10] = 1
    if observation["light"][0] - CAUTION * observation["light_sd"][0] < REQUIRED:
        if observation["since_cleaned"].max() >= CLEAN_AFTER:
            action["clean"][:] = 1
        else:
            action["replace"][np.argsort(-observation["age"])[:REPLACED_AT_ONCE]] = 1
    return action


def play(env, seed):
    """One episode's present cost, and whether each month fell short."""
    observation, _ = env.reset(seed=seed)
    cost = 0.0
    short = []
    is_over = False
    while not is_over:
        observation, reward, is_over, _, info = env.step(act(observation, env.action_space))
        cost -= reward
        short.append(info["short"])
    return cost, short


arguments = options(__file__, __doc__)
episodes = 2 if arguments.quick else 400
env = optled.make_env(CASE, workers=arguments.workers)
# Only the first episode is seeded, so that the others are the next replications of that seed.
costs, short = zip(*(play(env, None if episode else SEED) for episode in range(episodes)), strict=True)
calendar = optled.simulate(CASE, optled.Calendar(73, 19), replications=episodes, seed=SEED)
rows = [
    {
        "policy": "agent",
        "cost": float(np.mean(costs)),
        "se": float(np.std(costs, ddof=1) / np.sqrt(episodes)),
        "worst_year": float(np.mean(short, axis=0).reshape(-1, 12).mean(axis=1).max()),
    },
    {
        "policy": "calendar",
        "cost": calendar.mean,
        "se": calendar.se,
        "worst_year": calendar.by_year.shortfall.max(),
    },
]
save(arguments, "gym_agent", rows)
