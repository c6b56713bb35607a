"""A large sweep on each kind of executor: peak memory, and how soon Ctrl-C ends it. POSIX only."""

import signal
import subprocess
import sys
import time

import psutil

SWEEP = """
import signal, sys, numpy as np, zoomlib as zl
from concurrent.futures import ThreadPoolExecutor
signal.signal(signal.SIGINT, signal.default_int_handler)
executor = {}
net, starts = zl.ring(10_000), np.random.default_rng(0).standard_normal((100, 10_000))
zl.sweep(net, starts[:1], 6, 0.9, steps=1, executor=executor, progress=False)
print(flush=True)
try:
    zl.sweep(net, starts, 6, np.linspace(0.5, 0.99, 400), executor=executor, progress=False)
except KeyboardInterrupt:
    print(flush=True)
sys.stdin.read()
"""
DASK = "__import__('distributed').Client(n_workers=2, dashboard_address=None).get_executor()"

for name, executor in {"default": None, "threads": "ThreadPoolExecutor(32)", "Dask": DASK}.items():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SWEEP.format(executor)], **pipes) as child:
        child.stdout.readline()
        parent, peak, total = psutil.Process(child.pid), 0, 0
        family = [parent, *parent.children(recursive=True)]
        for _ in range(150):
            time.sleep(0.1)
            sizes = [process.memory_info().rss / 1e6 for process in family]
            peak, total = max(peak, sizes[0]), max(total, sum(sizes))
        began = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.stdout.readline()
        took = time.perf_counter() - began
        for process in family:
            process.kill()
    print(f"{name:<8}{peak:5.0f} MB, {total:5.0f} with workers; Ctrl-C takes {took:.2f} s")
