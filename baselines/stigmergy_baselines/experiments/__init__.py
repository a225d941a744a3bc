"""What the commands run: compare, the benchmark, the paper's experiments and the film."""
