"""The paths under which release 0.2 stored `evolved()`, which is now in `legacy`."""
