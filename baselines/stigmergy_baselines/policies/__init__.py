"""What plays: scripted policies, the learned network, SB3 models, and loading them by name."""
