"""Turning wishes into on/off schedules that keep the minimum times and cover demand and reserve."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.commitment_presolve import reach_of
from gridproof.problems.values import Array

_ROUNDING = 1e-9


class Committer:
    def __init__(self, problem: Commitment) -> None:
        self._problem, self._reach = problem, reach_of(problem)
        fleet, (least, most) = problem.fleet, problem.renewable_range
        self.order = np.argsort(fleet.cost(fleet.p_max) / np.maximum(fleet.p_max, 1e-9), kind="stable")
        """The units by their average cost at full load."""
        load = np.array(problem.demand) + problem.losses.b00
        self.needed = load + problem.reserve_mw - most.sum(axis=1)
        """The capacity to commit in each period."""
        self._room = load - least.sum(axis=1)

    def repair(self, wanted: Array, needed: Array) -> Array:
        """Go through the periods of schedules by periods by units, granting each wish that the minimum times allow.

        Where capacity is short, units join in order; one that stopped too recently to restart is kept on through its
        gap instead. Where the minimum outputs exceed the demand, the dearest that can be spared go.
        """
        fleet, switching, reach = self._problem.fleet, self._problem.switching, self._reach
        on: Array = np.zeros(wanted.shape, bool)
        before, hours, cap = (
            np.tile(start, (len(on), 1)) for start in (switching.was_on, switching.hours, switching.p_before)
        )
        can_start, can_stop = switching.first_cap >= fleet.p_min, switching.last_cap >= fleet.p_min
        for t in range(on.shape[1]):
            held = reach.must[t] | (reach.may[t] & before & ((hours < switching.min_up) | ~can_stop))
            resting = ~before & (hours < switching.min_down)
            free = reach.may[t] & (before | (can_start & ~resting))
            revivable = reach.may[t] & resting & (hours <= t)
            cap = np.where(before, np.fmin(fleet.p_max, cap + fleet.ramp_up), switching.first_cap)
            now = self._covering(held | (wanted[:, t] & free), free | revivable, cap, needed[..., t], t)
            self._unload(now, held, cap, needed[..., t], t)
            revived = now & resting
            if revived.any():
                on[:, :t] |= revived[:, None] & (np.arange(t)[:, None] >= t - hours[:, None])
            hours = np.where(revived, np.inf, np.where(now == before, hours + 1, 1))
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
