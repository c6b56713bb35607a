"""The notebooks through the runner, beside as many import-only notebooks run one by one."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import nbformat
from timing import medians

from zoomlib.companion import project

ROOT = project.home()


def quietly(*command: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, command)], check=True, capture_output=True)


def import_only(name: str, folder: Path) -> Path:
    """Copy a notebook with its first code cell alone, into a checkout of such copies."""
    notebook = nbformat.read(ROOT / project.notebooks(ROOT)[name], 4)
    notebook.cells = [next(cell for cell in notebook.cells if cell.cell_type == "code")]
    nbformat.write(notebook, path := folder / "notebooks" / f"{name}.ipynb")
    return path


def with_papermill(paths: list[Path]) -> None:
    for path in paths:
        quietly("papermill", path, "-")


def with_runner(names: list[str], folder: Path) -> None:
    command = [sys.executable, "-m", "zoomlib", "figures", *names, "--jobs", "1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


everything = list(project.notebooks(ROOT))
for names in ([n for n in everything if n.startswith("fig")], everything):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "notebooks").mkdir()
        (folder / "pyproject.toml").write_text('project.name = "zoomlib"')
        paths = [import_only(name, folder) for name in names]
        full, plain, lean = medians(
            partial(quietly, "zoomlib", "figures", *names, "--out", folder / "out"),
            partial(with_papermill, paths),
            partial(with_runner, names, folder),
            rounds=1,
        )
    print(f"{len(names)} notebooks: {full:.1f} s")
    print(f"  import-only, a papermill command each: {plain:.1f} s, {full / plain:.2f} times")
    print(f"  import-only, through the runner, --jobs 1: {lean:.1f} s, {full / lean:.2f} times")
