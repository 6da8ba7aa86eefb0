"""The families, and the case that each seed stands for."""

from collections.abc import Collection
from typing import NamedTuple

from .family import Data, Family, Recipe, stream
from .feeders import adapter as feeder_adapter
from .feeders import oracle as feeder_oracle
from .feeders.draw import FEEDER
from .generation import adapter as generation_adapter
from .generation import prices, rules, search
from .generation.draw import COMMITMENT, DISPATCH, with_fewer_units
from .networks import adapter as network_adapter
from .networks import oracle as network_oracle
from .networks.draw import NETWORK
from .variants import adapter as variant_adapter
from .variants import oracle as variant_oracle
from .variants.draw import VARIANT

_GENERATION_KEYS = ("commits", "units", "name", "p_min", "p_max", "periods", "demand", "of", "terms", "limit", "f")


def _generation(recipe: Recipe, gap: float) -> Family:
    return Family(
        recipe,
        problem=generation_adapter.problem,
        edit=generation_adapter.edit,
        read=generation_adapter.read,
        cost_factor=generation_adapter.cost_factor,
        more_solvers=generation_adapter.more_solvers,
        assess=rules.assess,
        search=search.search,
        gap=gap,
        required=_GENERATION_KEYS,
        price_ranges=prices.price_ranges,
        smaller=with_fewer_units,
    )


FAMILIES = {
    "dispatch": _generation(DISPATCH, gap=1e-6),
    "commitment": _generation(COMMITMENT, gap=1e-4),
    "feeder": Family(
        FEEDER,
        problem=feeder_adapter.problem,
        edit=feeder_adapter.edit,
        read=feeder_adapter.read,
        cost_factor=feeder_adapter.cost_factor,
        more_solvers=lambda data: [],
        assess=feeder_oracle.assess,
        search=feeder_oracle.search,
        gap=1e-4,
        required=("buses", "number", "branches", "from", "to", "r", "x", "periods", "step_mvar", "steps", "rating_mw"),
    ),
    "variant": Family(
        VARIANT,
        problem=generation_adapter.problem,
        edit=variant_adapter.edit,
        read=variant_adapter.read,
        cost_factor=generation_adapter.cost_factor,
        more_solvers=variant_adapter.more_solvers,
        assess=variant_oracle.assess,
        search=variant_oracle.search,
        gap=1e-6,
        required=(*_GENERATION_KEYS, "edits", "low", "high", "operator", "arguments", "weight"),
        price_ranges=variant_oracle.price_ranges,
    ),
    "network": Family(
        NETWORK,
        problem=network_adapter.problem,
        edit=lambda data, model: None,
        read=network_adapter.read,
        cost_factor=network_adapter.cost_factor,
        more_solvers=lambda data: ["pso"],
        assess=network_oracle.assess,
        search=network_oracle.search,
        gap=1e-4,
        required=(*_GENERATION_KEYS, "buses", "bus", "c1", "loads", "from", "to", "x", "power_mw", "energy_mwh"),
        price_ranges=network_oracle.price_ranges,
    ),
}

FEATURES = sorted({feature for family in FAMILIES.values() for feature in family.recipe.features})

NEWER_FEATURES = ("period_hours", "dispatch_renewables", "dispatch_shedding")
NEWER_FAMILIES = ("network",)
"""The features and the families that release 0.1.0 lacks."""

RARE = (
    "storage_on_one_bus",
    "added_row",
    "fixed_variable",
    "lifted_ramps",
    "changed_objective",
    "operating_rule",
    "unbounded",
)
"""These are drawn a third as often. An edited case leaves out the routes that start from the problem, and an
unbounded one hides whatever else could go wrong, as one bus hides the network."""


class Case(NamedTuple):
    family: str
    seed: int
    features: list[str]
    data: Data


def draw(family: str, seed: int, always: Collection[str] = (), never: Collection[str] = ()) -> Case:
    """Every fourth seed has one feature alone, each in turn. The others have a few or many."""
    recipe = FAMILIES[family].recipe
    if seed % 4 == 0:
        chosen = {recipe.features[seed // 4 % len(recipe.features)]}
    else:
        share = (0.15, 0.3, 0.45)[seed % 4 - 1]
        lots = {name: stream(seed, f"{family} has {name}").random() for name in recipe.features}
        chosen = {name for name, lot in lots.items() if lot < (share / 3 if name in RARE else share)}
    features = [name for name in recipe.features if (name in chosen or name in always) and name not in never]
    return Case(family, seed, features, recipe.draw(seed, features))
