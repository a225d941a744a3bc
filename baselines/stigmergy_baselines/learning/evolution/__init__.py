"""Evolution strategies on the efficiency. All here uses only public names of `stigmergy_env`."""
