"""The settings among which a scripted rule is tuned."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from stigmergy_env.model.gradient import ErasingPolicy, GradientPolicy

_Values = Mapping[str, tuple[float, ...]]  # by setting, in rising order


@dataclass(frozen=True)
class Grid:
    """The search tries the first values in every combination, and then climbs from the best.

    Attributes:
        rule: The policy whose settings are changed. It keeps its deposit.
        first: A coarse grid.
        fine: The values along which it climbs, those of `first` among them. Empty for no climb.
    """

    rule: GradientPolicy
    first: _Values
    fine: _Values

    def starts(self) -> list[GradientPolicy]:
        points = product(*self.first.values())
        return [_changed(self.rule, dict(zip(self.first, point, strict=True))) for point in points]

    def next_to(self, policy: GradientPolicy) -> list[GradientPolicy]:
        """One step down and one up in each setting."""
        found = []
        for name, values in self.fine.items():
            place = values.index(getattr(policy, name))
            beside = (values[i] for i in (place - 1, place + 1) if 0 <= i < len(values))
            found += [_changed(policy, {name: value}) for value in beside]
        return found


_TENTHS = tuple(tenths / 10 for tenths in range(1, 10))
# These span all the values that the rules take, so no best setting can lie beyond an edge.
# A mean field explores at any ε above 0, and often does best with next to none.
_FINE: _Values = {
    "epsilon": (0, 1e-6, 0.001, 0.003, 0.01, 0.03, 0.05, *_TENTHS, 1),
    "margin": (-1, -0.4, -0.2, -0.08, -0.03, 0, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1),
}
_FIRST_VALUES: dict[str, _Values] = {
    "epsilon-greedy": {"epsilon": (0.001, 0.01, 0.05, 0.2, 0.5, 0.8)},
    "contrast": {"epsilon": (0.001, 0.01, 0.05, 0.2, 0.5, 0.8)},
    "eraser": {"epsilon": (0.003, 0.05, 0.3), "margin": (0, 0.2)},
}
_GRIDS_OF_SUITE_1: dict[str, _Values] = {
    "epsilon-greedy": {"epsilon": (0.01, *_TENTHS)},
    "contrast": {"epsilon": (0, 0.001, 0.01, 0.03, 0.05, *_TENTHS)},
}


def grid_for(spec: str, rule: GradientPolicy, suite: int) -> Grid | None:
    """A rule is tuned if it is named without settings, as in "eraser" or "eraser@top-up"."""
    if suite == 1 and spec in _GRIDS_OF_SUITE_1:
        return Grid(rule, _GRIDS_OF_SUITE_1[spec], {})
    if (name := spec.partition("@")[0]) in _FIRST_VALUES:
        return Grid(rule, _FIRST_VALUES[name], {key: _FINE[key] for key in _FIRST_VALUES[name]})
    return None


def settings_of(policy: GradientPolicy) -> dict[str, float]:
    margin = {"margin": policy.margin} if isinstance(policy, ErasingPolicy) else {}
    return {"epsilon": policy.epsilon} | margin


def spelled_settings(policy: GradientPolicy) -> str:
    """As they follow the colon in --policy."""
    return ",".join(map(str, settings_of(policy).values()))


def _changed(policy: GradientPolicy, settings: Mapping[str, Any]) -> GradientPolicy:
    return replace(policy, **settings)
