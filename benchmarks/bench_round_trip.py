"""How often a saved network comes back unasked, over the forms in tests/writers.py."""

import logging
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import zoomlib as zl

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import writers

logging.disable(logging.WARNING)
tally: defaultdict[str, Counter[str]] = defaultdict(Counter)
with tempfile.TemporaryDirectory() as folder:
    for seed in range(20_000, 26_000):
        saved = writers.save_one(seed, Path(folder))
        try:
            same = writers.links_of(zl.read_network(saved.path)) == saved.links
            result = "right" if same else "another network"
        except ValueError:
            result = "a question"
        tally[
            saved.form.removesuffix(", Excel")
            if "pandas," in saved.form
            else saved.form.split(",")[0]
        ][result] += 1
for form, counts in sorted(tally.items()):
    print(f"{form}: {dict(counts)}")
