"""How the files of tests/writers.py are read, by each release and today."""

import pickle
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import writers
from helpers import RELEASES, ROOT, unpack

FIRST_SEED, FILES = map(int, sys.argv[1:] or (120_000, 8000))
READ = """
import logging, pickle, sys, zoomlib as zl
logging.disable(logging.WARNING)
for path, given, links in pickle.load(sys.stdin.buffer):
    try:
        net = zl.read_network(path, **given)
        pairs = zip(*net.P.nonzero())
        found = {frozenset((net.nodes[i], net.nodes[j])) for i, j in pairs if i != j}
        print("right" if found == links else "misread")
    except ValueError:
        print("asked")
"""


def results(home: Path, files: list[writers.Saved]) -> list[str]:
    """Read the files with the zoomlib that is in `home`."""
    work = pickle.dumps([(saved.path, saved.given, saved.links) for saved in files])
    printed = subprocess.check_output([sys.executable, "-c", READ], input=work, cwd=home)
    return printed.decode().split()


with tempfile.TemporaryDirectory() as folder:
    files = []
    for seed in range(FIRST_SEED, FIRST_SEED + FILES):
        (own := Path(folder, str(seed))).mkdir()
        files.append(writers.save_one(seed, own))
    homes = [*(unpack(release, Path(folder, release)) for release in RELEASES), ROOT]
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(results, homes, [files] * len(homes)))

for name, found in zip([*RELEASES, "today"], outcomes, strict=True):
    tally: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for saved, result in zip(files, found, strict=True):
        tally["ordinary" if saved.ordinary else re.split("[,:]", saved.form)[0]][result] += 1
    print(name, {layout: dict(sorted(counts.items())) for layout, counts in sorted(tally.items())})
kept = Counter(today for *then, today in zip(*outcomes, strict=True) if "right" in then)
print(f"Of {kept.total():,} files that a release read rightly, today: {dict(kept)}")
for saved, last, today in zip(files, outcomes[-2], outcomes[-1], strict=True):
    if today == "misread" or (last, today) == ("right", "asked"):
        seed = saved.path.parent.name
        print(f"  seed {seed}, {saved.form}: {last} at the last release, and {today} today")
