"""A rule such as users evolve. The folder in fixtures/evolution-format-1 holds its hash."""

import stigmergy_env as se


def keen(ant, parameters, weights):
    for slot in range(len(ant.filled)):
        pull = parameters[0] * ant.best[slot] + parameters[1] * ant.climbed[slot]
        weights[slot] = ant.filled[slot] * (1 + max(pull, 0.0) ** 4)


start = se.CompiledPolicy(keen, [0.5, 0.5], deposit="top-up")
