"""`pretrained()`, `train` and `evolved()`. They are frozen: nothing new builds on them."""
