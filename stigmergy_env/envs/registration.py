"""The ids under which `pettingzoo.make` and `gymnasium.make` find the environments."""

from typing import Any

import gymnasium
import pettingzoo
from gymnasium.envs.registration import WrapperSpec

from stigmergy_env.checks import warn

_EPSILON_CONTROL = WrapperSpec("EpsilonControl", "stigmergy_env.envs.epsilon:EpsilonControl", {})
_LIMIT_CHECK = WrapperSpec("check_time_limit", f"{__name__}:check_time_limit", {})


def register_environments() -> None:
    if register := getattr(pettingzoo, "register", None):  # PettingZoo 1.26 has no registry
        for kind, creator in (("parallel", "parallel_env"), ("aec", "env")):
            register(kind, "stigmergy/foraging-v0", f"stigmergy_env.foraging_v0:{creator}")
    # Gymnasium wants the wrappers that an entry point applies itself to be listed first.
    for name, creator, wrappers in (
        ("MeanField-v0", "mean_field:MeanFieldEnv", ()),
        ("MeanFieldEpsilon-v0", "epsilon:epsilon_env", (_EPSILON_CONTROL,)),
    ):
        # Ours refuse a step before reset themselves. Gymnasium's passive checker keeps state from
        # the first reset and step, which is left half set if one of those is refused.
        gymnasium.register(
            f"stigmergy/{name}",
            f"stigmergy_env.envs.{creator}",
            order_enforce=False,
            disable_env_checker=True,
            additional_wrappers=(*wrappers, _LIMIT_CHECK),
        )


def check_time_limit(env: gymnasium.Env[Any, Any]) -> gymnasium.Env[Any, Any]:
    """Warn if `gymnasium.make` was given a `max_episode_steps` that is not the episode's length."""
    limit, length = env.spec and env.spec.max_episode_steps, env.get_wrapper_attr("max_cycles")
    if limit and limit != length:
        effect = "ends without an efficiency" if limit < length else f"still ends after {length:,}"
        warn(
            f"max_episode_steps={limit} differs from max_cycles={length}, so an episode {effect}: "
            f"give max_cycles={limit} in its place"
        )
    return env
