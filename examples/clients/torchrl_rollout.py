"""A rollout in TorchRL, with masks and the global state. It needs `pip install torchrl`."""

from torchrl.envs import PettingZooWrapper, check_env_specs

import stigmergy_env as se


def main(max_cycles=200):
    ants = se.parallel_env("double-bridge", n_agents=8, max_cycles=max_cycles)
    env = PettingZooWrapper(ants, return_state=True, use_mask=True, seed=0)
    check_env_specs(env)

    rollout = env.rollout(max_cycles)  # all ants form one group, "ant"
    for key in (("ant", "observation"), ("ant", "action_mask"), "state"):
        print(key, tuple(rollout[key].shape))
    print(f"{rollout['next', 'ant', 'reward'].sum():.0f} deliveries")


if __name__ == "__main__":
    main()
