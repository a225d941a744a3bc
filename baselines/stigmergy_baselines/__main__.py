"""`python -m stigmergy_baselines` is the `stigmergy` command."""

import sys

from stigmergy_baselines.cli import main

if __name__ == "__main__":
    sys.exit(main())
