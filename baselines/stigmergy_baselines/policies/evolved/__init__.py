"""The rule that `evolve` tunes by default, its shipped weights, and the file that holds any."""
