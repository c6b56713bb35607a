"""The entry point of `zoomlib` scripts that an earlier editable install wrote."""

import runpy


def main() -> None:
    runpy.run_module("zoomlib", run_name="__main__")
