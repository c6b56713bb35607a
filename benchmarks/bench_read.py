"""Reading an edge list, at two sizes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import medians, peak_megabytes

import zoomlib as zl


def write(path: Path, edges: int) -> None:
    """A ring with four random chords per agent."""
    n = edges // 5
    chords = np.random.default_rng(0).integers(n, size=(edges - n, 2)).tolist()
    pairs = [(i, (i + 1) % n) for i in range(n)] + chords
    path.write_text("source,target,weight\n" + "".join(f"n{i},n{j},1\n" for i, j in pairs))


with tempfile.TemporaryDirectory() as folder:
    paths = {edges: Path(folder, f"{edges}.csv") for edges in (100_000, 1_000_000)}
    for edges, path in paths.items():
        write(path, edges)
    tasks = [partial(zl.read_network, path) for path in paths.values()]
    seconds, megabytes = medians(*tasks, rounds=3), [peak_megabytes(task) for task in tasks]
for edges, time, memory in zip(paths, seconds, megabytes, strict=True):
    print(f"{edges:>9,} edges: {time:.2f} s, {memory:.0f} MB")
print(
    f"  10 times the edges take {seconds[1] / seconds[0]:.1f} times as long, "
    f"and {megabytes[1] / megabytes[0]:.1f} times the memory"
)
