"""Runs to look at: the replay of `watch`, and the live sandbox of `play`."""
