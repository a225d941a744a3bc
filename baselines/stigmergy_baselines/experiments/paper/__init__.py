"""The paper's experiments.

Each has a module with two functions. `jobs(plan)` maps each of its settings to the jobs that
measure it, and `report(results)` gets the same keys with those jobs' results, and yields files.
"""
