"""From a swarm's state to a picture. The environments import this at their first frame."""
