"""The settings of a training run, which its folder and its weights record."""

from dataclasses import dataclass

from stigmergy_env.checks import whole_number


@dataclass(frozen=True)
class TrainingSettings:
    seed: int = 0
    rounds: int = 12  # each ends with a checkpoint and its validation
    rollouts: int = 50  # in a round

    # The episodes. Ranges include both ends.
    world_sizes: tuple[int, ...] = (20, 28, 36)  # nest and food lie size / 2 to size hops apart
    ants: tuple[int, int] = (16, 400)  # uniform in the logarithm
    episode_steps: tuple[int, int] = (200, 1400)
    mean_field_share: float = 0.08
    swarms: int = 24
    scouts: int = 12  # in each swarm

    # `progress` alone does not pay an ant for what its pheromone does for the others, and small
    # swarms then mill about. So an ant pays this much, in hops of progress, for a step to the
    # neighbour that holds most of the pheromone that it lays itself.
    own_trail_cost: float = 0.6

    # PPO, with one pass over each rollout.
    rollout_steps: int = 32
    minibatch: int = 512
    learning_rate: float = 3e-3  # in round 1; later times (the share of the rounds left)²
    discount: float = 0.9
    gae_lambda: float = 0.8
    entropy: float = 0.05

    # Choosing a checkpoint.
    validation_steps: int = 2000

    def __post_init__(self) -> None:
        for name, lowest in (("seed", 0), ("rounds", 1), ("rollouts", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), lowest))

    @property
    def samples_a_round(self) -> int:
        return self.rollouts * self.rollout_steps * self.swarms * self.scouts
