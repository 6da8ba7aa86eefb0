"""Offers: a free output between limits, with ramps and a convex cost."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block
from gridproof.problems.generation.varying import in_period


class OffersBlock(Block):
    def add_variables(self) -> None:
        model, offers = self.model, {offer.name: offer for offer in self.problem.offers}
        model.offers = pyo.Set(initialize=list(offers), dimen=1)
        limits = self.watched(lambda m, o, t: (in_period(offers[o].p_min, t), in_period(offers[o].p_max, t)))
        model.offer_output = pyo.Var(model.offers, model.periods, bounds=limits)
        self.add_ramps()

    def injection(self, t: int) -> Iterable[Any]:
        return [self.model.offer_output[name, t] for name in self.model.offers]

    def add_ramps(self) -> None:
        """-ramp_down <= P[t] - P[t-1] <= ramp_up, into period 1 too where the previous output is known."""
        output, hours, rows = self.model.offer_output, self.problem.period_hours, {}
        for offer in self.problem.offers:
            for t in self.model.periods:
                self.watch()
                up, down = hours * in_period(offer.ramp_up, t), hours * in_period(offer.ramp_down, t)
                before = output[offer.name, t - 1] if t > 1 else offer.p_prev
                if before is not None and min(up, down) < math.inf:
                    rows[offer.name, t] = (-down, output[offer.name, t] - before, up)
        add_rows(self.model, "offer_ramp", rows)

    def add_cost(self) -> Iterable[Any]:
        hours, offers = self.problem.period_hours, {offer.name: offer for offer in self.problem.offers}

        def cost(m: Any, o: str, t: int) -> Any:
            output, c1, c2 = m.offer_output[o, t], in_period(offers[o].c1, t), in_period(offers[o].c2, t)
            return hours * c1 * output + (hours * c2 * output**2 if c2 else 0)

        self.model.offer_cost = pyo.Expression(self.model.offers, self.model.periods, rule=self.watched(cost))
        return self.model.offer_cost.values()
