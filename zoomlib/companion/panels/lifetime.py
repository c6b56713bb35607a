"""Freeing the panel that a cell made, when the cell is run again.

ipywidgets keeps every widget until it is closed, even if nothing shows it or refers to it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

# For each cell, the request that last ran it, and the functions that free what that run made.
_made_by_cell: dict[str, tuple[str, list[Callable[[], None]]]] = {}


def free_on_rerun(free: Callable[[], None]) -> None:
    """Call `free` when a later run of the present cell makes a panel. Outside Jupyter, never."""
    shell: Any = get_ipython()
    request = shell.get_parent() if hasattr(shell, "get_parent") else None
    if not request or "code" not in request["content"]:
        return
    # JupyterLab names the cell. With a program that does not, we know a cell by its text.
    cell = request["metadata"].get("cellId") or request["content"]["code"]
    this_run = request["header"]["msg_id"]
    last_run, earlier = _made_by_cell.get(cell, (this_run, []))
    if last_run != this_run:
        while earlier:
            free_earlier = earlier.pop()
            free_earlier()
    _made_by_cell[cell] = this_run, [*earlier, free]


def widgets_in(value: object) -> Iterator[Any]:
    """Yield a widget, or those of a list, with their children, layouts and styles."""
    if isinstance(value, widgets.Widget):
        yield value
        for name in value.keys:
            yield from widgets_in(getattr(value, name))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from widgets_in(item)
