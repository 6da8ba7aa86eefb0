"""The loss of a power flow, split among the buses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.network.contributions import NOISE, Contributions, SingularError, State, has_pseudo_inverse
from gridproof.network.core import core_test
from gridproof.network.elements import REFERENCE, Array
from gridproof.network.flow import PowerFlow

PLAYERS = {
    "all": "every bus pays",
    "generators": "buses that inject active power pay",
    "loads": "buses that inject no active power pay",
    "nonreference": "every bus but the reference pays",
}
METHODS = {
    "prorata": ("all", "generators", "loads"),
    "zbus": ("all",),
    "cca": tuple(PLAYERS),
    "shapley": tuple(PLAYERS),
}
"""Each method's player sets. Z-bus and the Shapley value are sums of contributed currents, and are computed as such."""

UNSTABLE = 3.0
"""The sum of |share| over the loss, above which shares are mostly payments between buses."""
MOST_CELLS = 5_000_000
_GENERATOR_SHARES = {"all": 0.5, "generators": 1.0, "loads": 0.0}


@dataclass(frozen=True)
class Rule:
    """How to allocate. Without `players`, all buses pay, or all but the reference where the matrix is singular."""

    method: str = "cca"
    players: str | None = None
    generator_share: float | None = None
    shunts: bool = True
    pseudo_inverse: bool = False

    def __post_init__(self) -> None:
        method = _known("method", self.method, METHODS)
        players = None if self.players is None else _known("player set", self.players, PLAYERS)
        object.__setattr__(self, "method", method)
        object.__setattr__(self, "players", players)
        if players not in (None, *METHODS[method]):
            offered = f"it has {', '.join(METHODS[method])}; cca and shapley have {players}"
            raise UnsupportedError(f"{method} has no player set {players!r}: {offered}")
        if method == "zbus" and not self.shunts:
            raise UnsupportedError("zbus cannot leave out the loss in shunts; cca can, and is otherwise the same")
        if self.pseudo_inverse and (method == "prorata" or players not in (None, "all")):
            raise UnsupportedError("the pseudo-inverse is for zbus, and for cca and shapley with all buses as players")
        if (share := self.generator_share) is not None:
            if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= share <= 1:
                raise InputError(f"the generator share must be a number from 0 to 1, not {share!r}")
            if method != "prorata" or players not in (None, "all"):
                raise UnsupportedError("a generator share is for the method prorata with all buses as players")


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """Who pays for the loss. Buses go by number, and branches by their row from 1."""

    method: str
    players: str
    convention: str
    """Who pays and for what, in words."""
    shares_mw: pd.Series
    """Of every bus. A negative share rewards a counter-flow."""
    notes: tuple[str, ...]
    """What `allocate` warned of."""
    _rule: Rule
    _state: State
    _parts: Contributions | None

    def __repr__(self) -> str:
        return f"<Allocation {self.flow.network.name!r}: {self.total_mw:.7g} MW by {self.method}, {self.players}>"

    @property
    def flow(self) -> PowerFlow:
        return self._state.flow

    @property
    def total_mw(self) -> float:
        """From the power flow, not from the shares."""
        return self._state.total_mw

    @property
    def spread(self) -> float:
        """The sum of |share| over the loss: 1 if no share is negative."""
        return float(self.shares_mw.abs().sum() / abs(self.total_mw)) if self.total_mw else 1.0

    def side_by_side(self) -> pd.DataFrame:
        """Buses by `method_players`, in MW. What this network does not admit is left out."""
        rule, columns = self._rule, {}
        for method in ("prorata", "zbus", "cca"):
            for players in METHODS[method]:
                share = rule.generator_share if (method, players) == ("prorata", "all") else None
                pseudo_inverse = rule.pseudo_inverse and method != "prorata" and players == "all"
                try:
                    other = allocate_flow(self.flow, Rule(method, players, share, rule.shunts, pseudo_inverse))
                except UnsupportedError:
                    continue
                columns[f"{method}_{players}"] = other.shares_mw
        return pd.DataFrame(columns)

    def voltage_contributions(self, at: Any = None, buses: Any = None) -> pd.DataFrame:
        """W, complex per unit: the part of the voltage `at` each bus (rows) that is due to each player (columns)."""
        network = self.flow.network
        rows = np.arange(len(network.buses)) if at is None else network.position(_numbers(at, "bus"))
        unit = sparse.eye_array(len(network.buses), dtype=complex, format="csr")
        return self._table(unit[rows], pd.Index(network.buses.number[rows], name="at"), buses)

    def current_contributions(self, branches: Any = None, buses: Any = None) -> pd.DataFrame:
        """C = A W, complex per unit: the part of each branch's series current that is due to each player."""
        rows = self._rows(branches)
        return self._table(self._state.incidence[rows], pd.Index(rows + 1, name="branch"), buses)

    def branch_shares_mw(self, branches: Any = None, buses: Any = None) -> pd.DataFrame:
        """T = r Re(J* C): each player's share of each branch's loss, which is also its Shapley value there."""
        currents, network = self.current_contributions(branches, buses), self.flow.network
        weight = (network.branches.r * self._state.series_current.conj() * network.base_mva)[currents.index - 1]
        return pd.DataFrame((weight[:, None] * currents.to_numpy()).real + 0.0, currents.index, currents.columns)

    def shunt_shares_mw(self) -> pd.Series:
        """The part of each share that is for shunt conductance, and so in no row of `branch_shares_mw`."""
        parts = self._per_branch()
        return _in_mw(self._state, (parts.source.conj() * parts.rates(branches=False)).real)

    def rates(self) -> pd.DataFrame:
        """What a bus pays, in MW, for each MW and each Mvar that it injects. They split its share among its devices."""
        if self._parts is None:
            raise UnsupportedError("prorata sees only the net injection of a bus; use cca for the rates of its devices")
        voltage, playing = self.flow.voltage, _playing(self._state, self.players)
        rate = np.divide(self._parts.rates(), voltage, out=np.zeros_like(voltage), where=playing)
        return pd.DataFrame({"per_mw": rate.real + 0.0, "per_mvar": 0.0 - rate.imag}, self.shares_mw.index)

    def core(self, branches: Any = None) -> pd.DataFrame:
        """By branch: how many coalitions pay more than they would alone, and the verdict."""
        return core_test(self._per_branch(), _playing(self._state, self.players), self._rows(branches))

    def tables(self) -> dict[str, pd.DataFrame]:
        state, network = self._state, self.flow.network
        power, current, series = state.power * network.base_mva, state.current, state.series_current
        by_bus = {
            "share_mw": self.shares_mw,
            "player": _playing(state, self.players).astype(int),
            "p_mw": power.real,
            "q_mvar": power.imag,
            "vm": self.flow.vm,
            "va_deg": self.flow.va_deg,
            "current_re_pu": current.real,
            "current_im_pu": current.imag,
            "current_pu": np.abs(current),
        }
        by_branch = {
            "from_bus": network.branches.from_bus,
            "to_bus": network.branches.to_bus,
            "current_re_pu": series.real,
            "current_im_pu": series.imag,
            "losses_mw": self.flow.branch_losses,
            "losses_mvar": np.add(*self.flow.flows).imag,
        }
        return {
            "shares": pd.DataFrame(by_bus | ({} if self._parts is None else dict(self.rates()))),
            "branches": pd.DataFrame(by_branch, pd.RangeIndex(1, len(series) + 1, name="branch")),
        }

    def to_dict(self) -> dict[str, Any]:
        keys = ("method", "players", "convention", "total_mw", "spread")
        shares = {str(bus): share for bus, share in self.shares_mw.items()}
        return {key: getattr(self, key) for key in keys} | {"shares_mw": shares, "warnings": list(self.notes)}

    def _per_branch(self) -> Contributions:
        if self._parts is None or self.method == "zbus":
            raise UnsupportedError(f"{self.method} has no result per branch; cca and shapley have")
        return self._parts

    def _rows(self, branches: Any) -> Array:
        count = len(self.flow.network.branches)
        rows = np.arange(1, count + 1) if branches is None else _numbers(branches, "branch")
        for row in rows[(rows < 1) | (rows > count)][:1]:
            raise InputError(f"there is no branch {row}: branches go by their row, from 1 to {count}")
        return rows - 1

    def _table(self, rows: sparse.csr_array, index: pd.Index, buses: Any) -> pd.DataFrame:
        parts, network = self._per_branch(), self.flow.network
        players = np.flatnonzero(_playing(self._state, self.players))
        columns = players if buses is None else network.position(_numbers(buses, "bus"))
        if len(index) * len(columns) > MOST_CELLS:
            raise InputError(
                f"a table of {len(index):,} rows by {len(columns):,} buses is past the limit of {MOST_CELLS:,} cells; "
                "name some branches or buses with --branch or --bus (branches= or buses= in Python)"
            )
        return pd.DataFrame(parts.of(rows, columns), index, pd.Index(network.buses.number[columns], name="bus"))


def allocate_flow(flow: PowerFlow, rule: Rule) -> Allocation:
    state, parts = State(flow, rule.shunts), None
    players = rule.players or "all"
    if rule.method == "prorata":
        share = _GENERATOR_SHARES[players] if rule.generator_share is None else float(rule.generator_share)
        shares = _pro_rata(state, share)
        convention = f"generators pay {100 * share:g} % and loads {100 - 100 * share:g} %, by net active power"
    else:
        try:
            parts = Contributions(state, _playing(state, players), rule.pseudo_inverse)
        except SingularError as error:
            if rule.players or rule.method == "zbus" or rule.pseudo_inverse:
                raise SingularError(f"{error}. {_remedy(state, rule, players)}") from None
            instead = allocate_flow(flow, Rule(rule.method, "nonreference", shunts=rule.shunts))
            note = f"{error}. The players are therefore nonreference: {PLAYERS['nonreference']}"
            return replace(instead, notes=(note, *instead.notes))
        shares = (parts.source.conj() * parts.rates()).real
        uniform = ", by the pseudo-inverse: the limit of equal, vanishing shunts at all buses"
        convention = PLAYERS[players] + uniform * bool(parts.centred.any())
    if flow.shunt_losses_mw:
        convention += "; the loss in shunts is " + ("included" if rule.shunts else "left out")
    notes = _doubts(state, shares, players)
    return Allocation(rule.method, players, convention, _in_mw(state, shares), tuple(notes), rule, state, parts)


def _pro_rata(state: State, generator_share: float) -> Array:
    power, shares = state.power.real, np.zeros(len(state.power))
    for part, weight, who in ((generator_share, power, "generator"), (1 - generator_share, -power, "load")):
        if part:
            weight = np.where(weight > NOISE, weight, 0)
            paying = state.require_payers(weight > 0, who)
            shares[paying] += (part * state.island_loss * weight)[paying] / state.over_island(weight)[paying]
    return shares


def _playing(state: State, players: str) -> Array:
    chosen = {
        "all": True,
        "generators": state.generating,
        "loads": ~state.generating,
        "nonreference": state.network.buses.kind != REFERENCE,
    }
    return state.network.energised & chosen[players]


def _remedy(state: State, rule: Rule, players: str) -> str:
    if players != "all":
        return "The buses that are not players carry no current; choose other players, or --method prorata"
    remedy = "Use " + "--method cca " * (rule.method == "zbus") + "--players nonreference"
    if rule.pseudo_inverse or not has_pseudo_inverse(state):
        return f"{remedy} (the pseudo-inverse needs a network without shunts and transformer ratios)"
    return f"{remedy}, or --pseudo-inverse to charge the reference bus too"


def _doubts(state: State, shares: Array, players: str) -> list[str]:
    """Each island is judged alone, so that a large one cannot hide a small one."""
    loss, moved = np.abs(state.island_loss), state.over_island(np.abs(shares))
    notes = []
    if (unstable := moved > UNSTABLE * loss + NOISE).any():
        ratio = (moved / np.maximum(loss, NOISE))[unstable].max()
        advice = "; the net shunt admittance may be near zero, and generators or loads are steadier players"
        notes.append(
            f"the shares are unstable: their sizes add up to {ratio:.3g} times the loss" + advice * (players == "all")
        )
    missed = np.abs(state.over_island(shares) - state.island_loss)
    if (missed > 1e-6 * loss + NOISE).any():
        notes.append(f"rounding leaves {missed.max() * state.network.base_mva:.2g} MW between the shares and the loss")
    return notes


def _in_mw(state: State, shares: Array) -> pd.Series:
    buses = pd.Index(state.network.buses.number, name="bus")
    return pd.Series(shares * state.network.base_mva + 0.0, buses, name="share_mw")


def _known(what: str, name: Any, choices: dict[str, Any]) -> str:
    if (folded := str(name).casefold().replace("-", "").replace("_", "").replace(" ", "")) not in choices:
        raise InputError(unknown(what, name, choices))
    return folded


def _numbers(given: Any, what: str) -> Array:
    numbers = np.ravel(list(given) if isinstance(given, set | frozenset) else given)
    if numbers.size and numbers.dtype.kind not in "iu":
        raise InputError(f"a {what} is named by a whole number, not {given!r}")
    return pd.unique(numbers.astype(int))
