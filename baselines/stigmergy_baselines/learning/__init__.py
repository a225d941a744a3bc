"""What makes a policy: its training, and the choice of a checkpoint."""
