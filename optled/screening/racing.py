"""Rounds of races over any space."""

import warnings
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from numbers import Integral
from typing import Any

import numpy as np
from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from optled.arrays import Floats
from optled.errors import InputError
from optled.screening.base import RaceSampler
from optled.screening.candidates import Params, plain
from optled.screening.costs import has_costs
from optled.screening.feasibility import check_confidence
from optled.screening.lineup import first_round, least_budget, next_round
from optled.screening.others import CANDIDATE, NOBODY
from optled.screening.rounds import Round, Rounds
from optled.screening.rules import CONFIDENCE, whole_budget
from optled.screening.space import Position, position_of, value_at

# A study keeps each round's line-up, so that a resume need not repeat the surrogate's arithmetic bit for bit.
_ROUND = "optled:round:"
# An enqueued trial's parameters and, on the trial that races them, the enqueued trial's number as well.
_FIXED, _GUEST = "fixed_params", "optled:guest"


class RacingSampler(RaceSampler):
    """For a noisy objective over any space: race candidates, learn where better ones lie, and race those.

    Use it with `ScreeningPruner`, one sampler to a study, and an objective that calls `run_stages`. The study
    stops by itself. Only the pick has a complete trial, so `study.best_params` is the pick.

    Args:
        budget: The most replications of all candidates together. Those lost to an exception do not count.
        seed: Fixes the result, whatever the number of threads and processes. They must all give the same.
        first_stage: The fewest replications that a candidate is judged on. Raise it if the cost or a
            constraint turns on a rare event, to about the number in which one is seen.
        entrants: The new candidates of each round, by default 6 and one more for each parameter. More of them
            get fewer replications each, which suits a cost that is jagged more than noisy.
        confidence: Where the costs have constraints beside them, the probability that a pick keeps to them.
            At 0.5 their means are taken as they are.
    """

    _ledger: Rounds

    def __init__(
        self,
        budget: int,
        *,
        seed: int | None = 0,
        first_stage: int = 4,
        entrants: int | None = None,
        confidence: float = CONFIDENCE,
    ) -> None:
        budget = whole_budget(budget)
        seed = 0 if seed is None else seed
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")
        if not isinstance(first_stage, Integral) or first_stage < 2:
            raise InputError(f"first_stage must be a whole number from 2 up, not {first_stage!r}.")
        if entrants is not None and (not isinstance(entrants, Integral) or entrants < 2):
            raise InputError(f"entrants must be a whole number from 2 up, not {entrants!r}.")
        check_confidence(confidence)
        self._entrants: int | None = entrants and int(entrants)
        self._seed: int = int(seed)
        self._first: Round = first_round(budget, int(first_stage))
        self._known: dict[int, Params] = {}  # by candidate, once a trial has shown them
        self._positions: dict[int, Position] = {}
        self._distributions: dict[int, Mapping[str, BaseDistribution]] = {}
        self._guests: dict[int, Params] = {}  # by the number of the enqueued trial
        self._hosts: dict[int, int] = {}  # by candidate: the guest that it stands for
        self._turned_away: set[int] = set()
        identity = ("racing", budget, self._seed, int(first_stage), self._entrants, float(confidence))
        super().__init__(Rounds(budget, 1 - confidence), identity, has_budget=True)

    @property
    def budget(self) -> int:
        """The most replications that it asks for."""
        return self._ledger.budget

    def _with(self, budget: int, seed: int) -> "RacingSampler":
        """A new sampler with the same options, and at least the budget of one round."""
        first_stage = self._first.entry
        return RacingSampler(
            max(budget, least_budget(first_stage)),
            seed=seed,
            first_stage=first_stage,
            entrants=self._entrants,
            confidence=1 - self._ledger.risk,
        )

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if _FIXED in trial.system_attrs and trial.system_attrs.get(CANDIDATE, NOBODY) == NOBODY:
            self._welcome(study, trial)
        else:
            super().before_trial(study, trial)
        with self._lock:
            self._host(study, trial)

    def _welcome(self, study: Study, trial: FrozenTrial) -> None:
        """An enqueued trial takes a new candidate's place now if one is free, and else in a later round."""
        self._attach(study)
        with self._lock:
            self._sync(study)
            self._guests[trial.number] = trial.system_attrs[_FIXED]
            busy = self._busy()
            # The last places of a round are its least promising.
            free = [one for one in self._ledger.live() if self._is_vacant(one) and one not in busy]
            if free and self._won(study, trial, free[-1]):
                self._hosts[free[-1]] = trial.number
                self._queue.clear()
                return
            self._won(study, trial, NOBODY)

    def _turn_away_guests(self) -> None:
        if waiting := sorted(self._guests.keys() - self._hosts.values() - self._turned_away):
            self._turned_away.update(waiting)
            warnings.warn(
                f"The budget had no place for {len(waiting)} of the enqueued trials, so they were not raced. "
                f"The first is {self._guests[waiting[0]]}. Enqueue them in a new study, or fewer of them.",
                stacklevel=2,
            )

    def _is_vacant(self, candidate: int) -> bool:
        return candidate != NOBODY and candidate not in self._known and candidate not in self._hosts

    def _host(self, study: Study, trial: FrozenTrial) -> None:
        candidate = self._running[trial.number][0]
        waiting = self._guests.keys() - self._hosts.values()
        if waiting and self._is_vacant(candidate) and not self._ledger.is_out(candidate):
            self._hosts[candidate] = min(waiting)
        if (guest := self._hosts.get(candidate)) is not None:
            study._storage.set_trial_system_attr(trial._trial_id, _GUEST, [guest, self._guests[guest]])

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            candidate = self._running.get(trial.number, (NOBODY, 0))[0]
            given = self._known.get(candidate) or self._guests.get(self._hosts.get(candidate, NOBODY), {})
            if param_name in given:
                return given[param_name]
            unit = self._ledger.proposed.get(candidate, {}).get(param_name)
        if unit is None:
            unit = self._drawn(trial.number if candidate == NOBODY else candidate, param_name)
        return value_at(param_distribution, unit)

    def _drawn(self, candidate: int, name: str) -> float:
        """From a Latin hypercube, which needs no knowledge of the other parameters."""
        count = len(self._first.entrants)
        cube, place = divmod(candidate, count)
        rng = np.random.default_rng([self._seed, zlib.crc32(name.encode()), cube])
        return float((rng.permutation(count) + rng.random(count))[place] / count)

    def _params(self, candidate: int) -> Params:
        return self._known[candidate]

    def _space(self) -> Mapping[str, BaseDistribution]:
        raise InputError(
            "With a RacingSampler, screen needs the space, as in space={'x': FloatDistribution(0, 1)}."
        )

    def _completed_short(self, trial: FrozenTrial, target: int) -> None:
        warnings.warn(
            "The objective returned without calling run_stages, so nothing is raced and its candidates are "
            "drawn at random.",
            stacklevel=2,
        )

    def _learn(self, study: Study, trial: FrozenTrial) -> bool:
        attributes = trial.system_attrs
        candidate = attributes[CANDIDATE]
        if _GUEST in attributes:
            guest, self._guests[guest] = attributes[_GUEST]
            self._hosts.setdefault(candidate, guest)
        if candidate == NOBODY:
            if _FIXED in attributes:
                self._guests[trial.number] = attributes[_FIXED]
            return False
        if not has_costs(trial):
            return True
        self._note_params(candidate, trial)
        return trial.params == self._known[candidate]

    def _note_params(self, candidate: int, trial: FrozenTrial) -> None:
        if candidate not in self._known:
            self._known[candidate] = {name: plain(value) for name, value in trial.params.items()}
            self._positions[candidate] = position_of(trial.params, trial.distributions)
            self._distributions[candidate] = dict(trial.distributions)

    def _withdraw(self, candidate: int, trial: FrozenTrial) -> None:
        self._note_params(candidate, trial)
        super()._withdraw(candidate, trial)

    def _standing(self, trial: Trial) -> tuple[Floats, int]:
        with self._lock:
            candidate = self._running[trial.number][0]
            known = self._known.get(candidate, trial.params)
            if known != trial.params and not self._ledger.is_out(candidate):
                raise InputError(
                    f"Trial {trial.number} has the parameters {trial.params}, but it goes on with a "
                    f"candidate that had {known}. Suggest every parameter before run_stages. If the space "
                    "has changed, use a new study."
                )
            return super()._standing(trial)

    def _advance(self, study: Study) -> None:
        if self._is_attached and self._ledger.is_over:
            self._turn_away_guests()
        while self._ledger.needs_round:
            number = self._ledger.rounds
            stored = study._storage.get_study_system_attrs(study._study_id).get(f"{_ROUND}{number}")
            if stored is None:
                if not self._is_attached:
                    return
                stored = asdict(self._planned(number))
                study._storage.set_study_system_attr(study._study_id, f"{_ROUND}{number}", stored)
            self._ledger.open(Round(**stored))

    def _planned(self, number: int) -> Round:
        if not number:
            return self._first
        tried = range(self._ledger.candidates)
        positions = {one: self._positions[one] for one in tried if one in self._positions}
        distributions = {name: each for one in positions for name, each in self._distributions[one].items()}
        rng = np.random.default_rng([self._seed, number])
        return next_round(
            self._ledger,
            positions,
            distributions,
            rng,
            first_stage=self._first.entry,
            entrants=self._entrants,
        )
