"""Evolution strategies on the efficiency."""
