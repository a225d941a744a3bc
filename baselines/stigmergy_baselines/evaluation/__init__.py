"""What judges a policy: splits of worlds, statistics, the slot-order trial and its identity."""
