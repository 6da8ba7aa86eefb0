"""Turning wishes into on/off schedules that keep the minimum times and cover demand and reserve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.derived.commitment_presolve import presolve
from gridproof.problems.values import Array

_ROUNDING = 1e-9


class Committer:
    def __init__(self, problem: Commitment) -> None:
        self._problem, self._presolved = problem, presolve(problem.fleet, problem.switching)
        fleet, (least, most) = problem.fleet, problem.renewable_range
        self.order = np.argsort(fleet.cost(fleet.p_max) / np.maximum(fleet.p_max, 1e-9), kind="stable")
        """The units by their average cost at full load."""
        load = np.array(problem.demand) + problem.losses.b00
        self.needed = load + problem.reserve_mw - most.sum(axis=1)
        """The capacity to commit in each period."""
        self.conflicts = (self._presolved.must & ~self._presolved.may).sum(axis=1)
        """By period, the units that must run but cannot. No repair mends that."""
        self._room = load - least.sum(axis=1)

    def repair(self, wanted: Array, needed: Array, watch: Callable[[], None] = lambda: None) -> Array:
        """Go through the periods of schedules by periods by units, granting each wish that the minimum times allow.

        Where capacity is short, units join in order; one that stopped too recently to restart is kept on through its
        gap instead. Where the minimum outputs exceed the demand, the dearest that can be spared go.
        """
        fleet, switching, presolved = self._problem.fleet, self._problem.switching, self._presolved
        on: Array = np.zeros(wanted.shape, bool)
        before, cap = (np.tile(start, (len(on), 1)) for start in (switching.was_on, switching.p_before))
        spell = np.full(before.shape, np.inf)  # periods since the last switch; presolve sees to the history's
        can_start, can_stop = switching.first_cap >= fleet.p_min, switching.last_cap >= fleet.p_min
        for t in range(on.shape[1]):
            watch()
            held = presolved.must[t] | (presolved.may[t] & before & ((spell < switching.min_up) | ~can_stop))
            resting = ~before & (spell < switching.min_down)
            free = presolved.may[t] & (before | (can_start & ~resting))
            revivable = presolved.may[t] & resting & (spell <= t)
            cap = np.where(before, np.fmin(fleet.p_max, cap + fleet.ramp_up), switching.first_cap)
            now = self._covering(held | (wanted[:, t] & free), free | revivable, cap, needed[..., t], t)
            self._unload(now, held, cap, needed[..., t], t)
            revived = now & resting
            if revived.any():
                first = t - int(spell[revived].max())
                on[:, first:t] |= revived[:, None] & (np.arange(first, t)[:, None] >= t - spell[:, None])
            spell = np.where(revived, np.inf, np.where(now == before, spell + 1, 1))
            before = on[:, t] = now
        return on

    def _covering(self, now: Array, able: Array, cap: Array, needed: Array, t: int) -> Array:
        p_min = self._problem.fleet.p_min
        fits = p_min <= (self._room[t] - now @ p_min)[:, None] + _ROUNDING
        for spare in (able & fits, able):
            offered = (cap * (spare & ~now))[:, self.order]
            short = (needed - (cap * now).sum(axis=1))[:, None]
            now[:, self.order] |= (offered > 0) & (np.cumsum(offered, axis=1) - offered < short - _ROUNDING)
        return now

    def _unload(self, now: Array, held: Array, cap: Array, needed: Array, t: int) -> None:
        p_min = self._problem.fleet.p_min
        for i in self.order[::-1]:
            heavy = now @ p_min > self._room[t] + _ROUNDING
            if not heavy.any():
                return
            now[:, i] &= held[:, i] | ~heavy | ((cap * now).sum(axis=1) - cap[:, i] < needed - _ROUNDING)
