"""The parts of SB3's VecEnv that assume one environment a slot, answered for one ant a slot."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from stigmergy_env.model.actions import n_actions
from stigmergy_env.model.observation import slots_in


class AntsVecEnv(VecEnv):
    """A subclass gives `reset` and `step_wait`, and may give `action_masks`."""

    render_mode: str | None = None

    def __init__(
        self, n_ants: int, observation_space: gymnasium.spaces.Box, marks: bool = False
    ) -> None:
        self.num_envs = n_ants  # SB3's constructor asks get_attr before it sets this
        action_space = gymnasium.spaces.Discrete(
            n_actions(slots_in(observation_space.shape), marks)
        )
        super().__init__(n_ants, observation_space, action_space)
        self._actions: NDArray[Any] = np.empty(0)

    def step_async(self, actions: NDArray[Any]) -> None:
        """Keep the actions, (ants,), for `step_wait`."""
        self._actions = actions

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The attribute `attr_name`, which all ants share, once for each of `indices`."""
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuses any `attr_name`, `value` and `indices`: the ants share their environments."""
        raise AttributeError(
            f"{attr_name!r} cannot be set, as the ants share their environments: build a new "
            f"{type(self).__name__} with the settings you want"
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """The masks of the ants in `indices`. The only `method_name` is "action_masks"."""
        if method_name != "action_masks":
            raise AttributeError(f"an ant has no method {method_name!r}, only 'action_masks'")
        return list(getattr(self, method_name)()[list(self._get_indices(indices))])

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """False for each of `indices`, as no `wrapper_class` can wrap a single ant."""
        return [False for _ in self._get_indices(indices)]

    def _take_seed(self) -> int | None:
        """The seed for this reset. SB3 deals seed + i to slot i, which nearby seeds would share."""
        seed = self._seeds[0]
        self._reset_seeds()
        self._reset_options()
        return seed
