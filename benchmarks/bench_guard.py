"""What the guard costs a sweep, on or off, against the last release; and `guaranteed` at size."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import networkx as nx
from timing import medians

import zoomlib as zl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers import RELEASES, ROOT, unpack

# It sweeps on one core whenever a line arrives, with the options on that line.
SWEEPER = """
import sys, numpy as np, zoomlib as zl
from concurrent.futures import ThreadPoolExecutor
starts, one = np.random.default_rng(0).standard_normal((2048, 20)), ThreadPoolExecutor(1)
for line in sys.stdin:
    options = dict.fromkeys(line.split(), True)
    zl.sweep(zl.ring(20), starts, 14, [0.9, 0.99], 2, 1, 500, 1e-10, one, False, **options)
    print(flush=True)
"""


def sweeper(home: Path) -> subprocess.Popen[bytes]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    return subprocess.Popen([sys.executable, "-c", SWEEPER], cwd=home, **pipes)


def ask(process: subprocess.Popen[bytes], options: bytes = b"") -> None:
    process.stdin.write(options + b"\n")
    assert process.stdout.readline()


with (
    tempfile.TemporaryDirectory() as folder,
    sweeper(unpack(RELEASES[-1], Path(folder))) as old,
    sweeper(ROOT) as new,
):
    tasks = partial(ask, old), partial(ask, new), partial(ask, new, b"guard")
    then, off, on = medians(*tasks, rounds=41)
print(f"sweep, over the release's time: {off / then:.3f} with no guard, {on / then:.2f} with it")
print(f"the guard makes a sweep take {on / off:.2f} times as long")

for name, graph in {
    "ring": nx.cycle_graph(100_000),
    "star": nx.star_graph(99_999),
    "scale-free": nx.barabasi_albert_graph(100_000, 3, seed=0),
}.items():
    net = zl.Network.from_graph(graph, "local")
    (seconds,) = medians(partial(zl.guaranteed, net), rounds=3)
    print(f"guaranteed, {name} of {len(net):,}: {zl.guaranteed(net)} in {seconds:.2f} s")
