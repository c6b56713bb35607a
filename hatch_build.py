"""What an editable install puts into site-packages: a small package that loads the checkout's.

The usual means is a .pth file, and that can fail in silence. Python 3.11 on Windows reads it in the
wrong encoding if the path has an accent, and Python on macOS skips it if it is marked as hidden.
"""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LOADER = '''\
"""This is an editable install of zoomlib. The code is in the folder that is named below."""

import importlib.util
import os
import sys

FOLDER = {folder!a}

source = os.path.join(FOLDER, "zoomlib", "__init__.py")
if not os.path.isfile(source):
    raise ImportError(
        f"zoomlib was installed from {{FOLDER}}, and is not there any more. If you have moved or "
        "renamed that folder, install it again: delete .venv and run make, or run "
        "`python -m pip install --editable .` in the new folder."
    )
spec = importlib.util.spec_from_file_location("zoomlib", source)
sys.modules["zoomlib"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["zoomlib"])
'''


class EditableLoader(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self.scratch = tempfile.TemporaryDirectory()
            loader = Path(self.scratch.name, "loader.py")
            loader.write_text(LOADER.format(folder=self.root), "ascii")
            build_data["force_include_editable"] = {str(loader): "zoomlib/__init__.py"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version == "editable":
            self.scratch.cleanup()
