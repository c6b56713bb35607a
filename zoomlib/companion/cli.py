"""The entry point of `zoomlib` scripts that an earlier editable install wrote."""

import runpy


def main() -> None:
    """Run the command line, as `python -m zoomlib` does."""
    runpy.run_module("zoomlib", run_name="__main__")
