"""The plain PettingZoo loop: one episode of ants that each pick a neighbour at random."""

import stigmergy_env as se


def main(n_agents=50, max_cycles=500):
    env = se.parallel_env("double-bridge", n_agents=n_agents, max_cycles=max_cycles)
    observations, infos = env.reset(seed=0)
    for seed, agent in enumerate(env.agents):
        env.action_space(agent).seed(seed)

    total_reward = 0.0
    while env.agents:
        # Your policy goes here. Each ant's senses are in observations[agent].
        actions = {
            agent: env.action_space(agent).sample(infos[agent]["action_mask"])
            for agent in observations
        }
        observations, rewards, _terminations, _truncations, infos = env.step(actions)
        total_reward += sum(rewards.values())
    env.close()

    print(f"total reward {total_reward:.0f}")
    print("{deliveries} deliveries, efficiency {efficiency:.3f}".format(**infos["ant_0"]))


if __name__ == "__main__":
    main()
