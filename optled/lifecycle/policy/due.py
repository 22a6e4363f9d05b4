"""What `Upkeep` holds each room to, and the last month in which the room is safe."""

import math

from optled.kernels.compiled import inlined, kernel
from optled.lifecycle.filter.forecast import darkest, level_of, mean_light, predict
from optled.lifecycle.filter.state import SharedBelief
from optled.lifecycle.geometry import AIM_ILLUMINANCE, AIM_UNIFORMITY, MEAN, WATCHED
from optled.lifecycle.policy.policies import Parameters
from optled.lifecycle.policy.state import LAST_CALL, SOONEST, UNKNOWN, ControllerState, Model

# Chasing more than this share of what new luminaires would surely give renews a room again and again.
REACH = 0.96
# A uniformity this far over its limit is left out of the search for the last safe month, which it would slow.
_EVEN_ENOUGH = 0.02
# That search looks so many months ahead at first, and follows its secants freely so many times.
_FIRST_STEP, _TRUSTED_TRIES = 32, 3


@inlined
def caution_in(model: Model, parameters: Parameters, month: int) -> float:
    elapsed = (month - model.start) / (model.horizon - model.start)
    return parameters.caution + parameters.easing * (0.5 - min(elapsed, 1.0))


@inlined
def bright_margin(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> float:
    """With `month` predicted: how far the mean is surely over its target, as a share."""
    surely = mean_light(model.prior, belief, room, caution_in(model, parameters, month))[1]
    return min(surely / (state.target[room, 0] + 1e-9) - 1, 1.0)


@inlined
def even_margin(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> tuple[float, int]:
    """The same for the uniformity, and the weakest row."""
    if not state.target[room, 1]:
        return 1.0, 0
    z = caution_in(model, parameters, month) + parameters.even_caution
    surely, row = darkest(model.prior, belief, room, z)
    margin = surely / state.target[room, 1] - 1
    return margin if margin < _EVEN_ENOUGH else 1.0, row


@kernel
def surely_when_renewed(
    model: Model, belief: SharedBelief, parameters: Parameters, room: int, month: int
) -> float:
    """The mean that new luminaires of the largest size would give, at the policy's caution."""
    belief.swap[:] = True
    belief.swap_flux[0] = model.sizes[-1]
    predict(model.prior, belief, room, month, month, True, False)
    return mean_light(model.prior, belief, room, caution_in(model, parameters, month))[1]


@inlined
def _set_target(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, now: int
) -> None:
    prior, geometry = model.prior, model.prior.geometry
    group = geometry.group[room]
    surely = surely_when_renewed(model, belief, parameters, room, now)
    evenness = geometry.lux_new[geometry.rows[group, WATCHED]] / geometry.lux_new[geometry.rows[group, MEAN]]
    forgone = min(level_of(prior, belief, room) + parameters.forgo * math.sqrt(prior.level_variance), 0.0)
    state.target[room, 0] = min(geometry.limits[group, AIM_ILLUMINANCE] * math.exp(forgone), REACH * surely)
    state.target[room, 1] = min(geometry.limits[group, AIM_UNIFORMITY], REACH * evenness)


@kernel
def _margin(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, month: int
) -> float:
    predict(model.prior, belief, room, month, month, False, False)
    bright = bright_margin(model, belief, state, parameters, room, month)
    if bright < 0:
        return bright
    return min(bright, even_margin(model, belief, state, parameters, room, month)[0])


@inlined
def _last_safe(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, room: int, now: int
) -> int:
    """By secants, since the margin falls almost in a line. News seldom moves it far from the last guess."""
    safe, unsafe = now, model.horizon + 1
    month = now + 1
    first = above = below = 0.0
    tries = 0
    while unsafe - safe > 1:
        margin = _margin(model, belief, state, parameters, room, month)
        first = first if tries else margin
        if margin >= 0:
            safe, above = month, margin
        else:
            unsafe, below = month, margin
        if below < 0:
            width = unsafe - safe
            # A margin that is no line must still be narrowed quickly.
            edge = width // 4 if tries > _TRUSTED_TRIES else 0
            month = safe + math.floor(width * above / (above - below))
            month = min(max(month, safe + 1 + edge), unsafe - 1 - edge)
        else:
            longest = _FIRST_STEP << min(tries, 32)
            step = state.guess[room] - safe if state.guess[room] > safe and not tries else longest
            if first > above:
                step = int(min(above * (safe - now - 1) / (first - above) + tries, longest))
            month = min(safe + step, model.horizon)
        tries += 1
    state.guess[room] = safe
    return safe


@kernel
def refresh(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, now: int
) -> None:
    """Work out each `due` that news has made unknown. A room that waits for its work is not due."""
    state.counts[SOONEST] = model.horizon
    for room in range(len(state.due)):
        if state.waiting[room]:
            state.due[room] = model.horizon
        elif state.due[room] == UNKNOWN:
            _set_target(model, belief, state, parameters, room, now)
            state.due[room] = max(_last_safe(model, belief, state, parameters, room, now), state.hold[room])
        state.counts[SOONEST] = min(state.counts[SOONEST], state.due[room])


@inlined
def reach_of_order(model: Model, state: ControllerState, parameters: Parameters, month: int) -> int:
    """A room that is due by this month calls for an order now. It is later if the crew is there anyway."""
    done = month + model.lead_time
    return done + parameters.ahead * (state.counts[LAST_CALL] == done)


@inlined
def work_is_on(
    model: Model, belief: SharedBelief, state: ControllerState, parameters: Parameters, month: int
) -> bool:
    if state.counts[SOONEST] == UNKNOWN:
        refresh(model, belief, state, parameters, month)
    return state.counts[SOONEST] <= min(reach_of_order(model, state, parameters, month), model.horizon - 1)


@inlined
def is_nearly_due(
    model: Model, state: ControllerState, parameters: Parameters, room: int, month: int
) -> bool:
    """Whether the room joins an order that is placed now."""
    return state.due[room] <= min(month + model.lead_time + parameters.ahead, model.horizon - 1)
