"""Build the book from the README, docs/ and the committed notebooks: python build.py [FOLDER]."""

import html
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from sphinx.cmd.build import build_main

import zoomlib as zl
from zoomlib.companion import draws, panel, project
from zoomlib.measures import TOLERANCE

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SIZES, SAMPLES, STARTS, RADIUS = range(5, 51), 5, 8, 0.5
OPENING = {"n": 20, "m": 6, "k_in": 0.9, "k_out": 2.0, "l0": 1.0, "steps": 1500, "seed": 0}
HINT = """

Each agent names one of m levels inside a window, or says that its news does not fit. The window
then shrinks by k<sub>in</sub>, or grows by k<sub>out</sub>. Try k<sub>in</sub> above ρ, and then
m = 1."""
MANUAL = ["command-line", "library", "api", "files", "numerics", "performance"]
FILES = {"figure": "pdf", "data": "csv"}
API = """\
# Reference

```{eval-rst}
.. automodule:: zoomlib
   :members:
```
"""


def exported(net: zl.Network) -> dict[str, Any]:
    """Give each agent's senders in the order of the library's sums. All links weigh the same."""
    first, sender, _, weights = net._links
    (weight,) = set(weights.tolist())
    senders = [sender[first[i] : first[i + 1]].tolist() for i in range(len(net))]
    return {"rho": round(net.rho, 14), "weight": weight, "senders": senders}


def networks() -> str:
    """Return the script that hands the live figure its networks and starts."""
    nets = {"ring": {n: exported(zl.ring(n)) for n in SIZES}}
    for g in range(SAMPLES):
        nets[f"sample {g}"] = {n: exported(zl.random_geometric(n, RADIUS, g)) for n in SIZES}
    starts = [draws.normal(SIZES[-1], seed).tolist() for seed in range(STARTS)]
    data = {"networks": nets, "starts": starts, "tolerance": TOLERANCE}
    return f"const ZOOMLIB = {json.dumps(data, separators=(',', ':'))};\n"


def live(setting: dict[str, Any]) -> str:
    """Return the live figure's place, or nothing if the setting is not among the exported ones."""
    known = setting["n"] in SIZES and setting["seed"] < STARTS
    if (
        not known
        or setting.get("graph_seed", 0) >= SAMPLES
        or setting.get("radius", RADIUS) != RADIUS
    ):
        return ""
    note = "<noscript>This figure needs JavaScript.</noscript>"
    return (
        f'<div class="zoomlib-live" data-setting="{html.escape(json.dumps(setting))}">{note}</div>'
    )


def relinked(text: str) -> str:
    """Jupyter keeps a heading's capitals in a link to it, and Sphinx does not."""
    return re.sub(r"\.ipynb#[\w-]+", lambda link: link[0].lower(), text)


def notebook_page(name: str, path: Path) -> str:
    """Return a notebook with links to its files, and the live figure in place of its panel."""
    notebook = nbformat.read(ROOT / path, as_version=4)
    files = {"the notebook": Path("downloads", path)}
    files |= {f"its {what}": Path("figures", f"{name}.{kind}") for what, kind in FILES.items()}
    links = ", ".join(f"{{download}}`{what} </{file.as_posix()}>`" for what, file in files.items())
    title, _, rest = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{title}\n\nDownload {links}.\n{rest}"
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            metadata = output.get("metadata", {})
            if alt := metadata.get("image/png", {}).get("alt"):
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
            setting = metadata.get(panel.KEY)
            if isinstance(setting, dict) and name.startswith("fig") and (place := live(setting)):
                cell.outputs = [nbformat.v4.new_output("display_data", {"text/html": place})]
                cell.metadata["tags"] = ["remove-input"]
    notebook.cells = list(merged(notebook.cells))
    return relinked(nbformat.writes(notebook))


def merged(cells: list[Any]) -> Iterator[Any]:
    """Join a folded cell that shows nothing to the next, so that one fold holds both."""
    for cell, after in pairwise(cells):
        folded = ["hide-input" in c.metadata.get("tags", []) for c in (cell, after)]
        if all(folded) and not cell.outputs:
            after.source = f"{cell.source}\n\n{after.source}"
        else:
            yield cell
    yield cells[-1]


def first_page(notebooks: dict[str, Path]) -> str:
    """Return the README, with the live figure for its first picture, and the contents."""
    readme = (ROOT / "README.md").read_text("utf-8")
    text = re.sub(r"<img .*?>", lambda _: live(OPENING) + HINT, readme, count=1)
    pages = {name: path.with_suffix("").as_posix() for name, path in notebooks.items()}
    parts = {"Begin": [pages.pop(name) for name in project.FIRST]}
    beyond = [page for page in pages.values() if "/extras/" in page]
    parts["The paper"] = [page for page in pages.values() if page not in beyond]
    parts["The paper"] += ["docs/claims", "docs/errata"]
    parts |= {"Beyond the paper": beyond, "Manual": [f"docs/{page}" for page in MANUAL]}
    for caption, listed in parts.items():
        text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *listed, "```\n"])
    return relinked(text)


def gather(source: Path) -> None:
    shutil.copytree(HERE, source, dirs_exist_ok=True)
    shutil.copytree(ROOT / "figures", source / "figures")
    shutil.copytree(ROOT / "notebooks", source / "downloads/notebooks")
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("book"))
    shutil.copy(ROOT / "CITATION.cff", source)
    notebooks = project.notebooks(ROOT)
    pages = {path: notebook_page(name, path) for name, path in notebooks.items()}
    pages |= {path: relinked(path.read_text("utf-8")) for path in source.glob("docs/*.md")}
    pages |= {Path("index.md"): first_page(notebooks), Path("docs/api.md"): API}
    pages[Path("static/networks.js")] = networks()
    project.write({source / path: text.encode() for path, text in pages.items()})


def build(target: Path) -> int:
    """Return Sphinx's exit status. Any warning fails the build, and leaves `target` as it was."""
    with tempfile.TemporaryDirectory() as folder:
        source, pages = Path(folder, "source"), Path(folder, "pages")
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--doctree-dir", f"{folder}/doctrees"]
        if status := build_main([*options, str(source), str(pages)]):
            return status
        (pages / ".nojekyll").touch()  # or GitHub Pages would leave out _static
        shutil.copytree(pages, target, dirs_exist_ok=True)
    print(f"The book is at {target / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build/book"))
