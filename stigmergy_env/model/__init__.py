"""The dynamics: pheromones, ants and their mean field. No RL API and no drawing."""
