"""The ids under which `pettingzoo.make` and `gymnasium.make` find the environments."""

import gymnasium
import pettingzoo


def register_environments() -> None:
    if register := getattr(pettingzoo, "register", None):  # PettingZoo 1.26 has no registry
        for kind, creator in (("parallel", "parallel_env"), ("aec", "env")):
            register(kind, "stigmergy/foraging-v0", f"stigmergy_env.foraging_v0:{creator}")
    for name, creator in (
        ("MeanField-v0", "mean_field:MeanFieldEnv"),
        ("MeanFieldEpsilon-v0", "epsilon:epsilon_env"),
    ):
        # Ours refuse a step before reset themselves. Gymnasium's passive checker keeps state from
        # the first reset and step, which is left half set if one of those is refused.
        gymnasium.register(
            f"stigmergy/{name}",
            f"stigmergy_env.envs.{creator}",
            order_enforce=False,
            disable_env_checker=True,
        )
