"""Time and peak memory of reading long edge lists: python benchmarks/edge_lists.py [FOLDER].

Each reading has a process of its own. Its time leaves out the imports, and its memory counts them.
The two files, 146 MB together, are kept if a folder is given.
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

MEASURE = """
import resource, sys, time
import {module}
path, start, outcome = sys.argv[1], time.perf_counter(), "read"
try:
    {call}
except ValueError:
    outcome = "refused"
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts in KiB
print(f"{{outcome}} in {{seconds:.1f}} s, {{peak / 1e6:.0f}} MB")
"""
OURS = {"module": "stigmergy_env", "call": "stigmergy_env.load_world(path, 0, 2)"}
NETWORKX = {"module": "networkx", "call": "networkx.read_edgelist(path, nodetype=int)"}


def million_edges():
    """A ring of 250,000 vertices with 750,000 random chords."""
    size, rng = 250_000, random.Random(0)
    yield from ((i, (i + 1) % size) for i in range(size))
    yield from ((rng.randrange(size), rng.randrange(size)) for _ in range(3 * size))


def too_many_vertices():
    return ((2 * i, 2 * i + 1) for i in range(8_000_000))


def main(folder):
    for edges, readers in ((million_edges, [OURS, NETWORKX]), (too_many_vertices, [OURS])):
        path = Path(folder, f"{edges.__name__}.txt")
        if not path.exists():
            with path.open("w") as file:
                file.writelines(f"{u} {v}\n" for u, v in edges())
        for reader in readers:
            print(f"{path.name}, {path.stat().st_size / 1e6:.0f} MB, {reader['module']}:", end=" ")
            sys.stdout.flush()
            subprocess.run([sys.executable, "-c", MEASURE.format(**reader), path], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
