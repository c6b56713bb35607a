"""The notebooks' live panels: pictures that are redrawn as the reader moves their controls.

`explore` makes the usual panel, an `Explorer`, from a function that returns a run; `on_ring` is
such a function. `Mechanism` steps through a run one symbol at a time, and `play` steps through any
picture. All of these build on `Panel`. To show a panel, make it the last line of a cell.
"""

from zoomlib.companion.panels.base import Panel
from zoomlib.companion.panels.explorer import Chart, Explorer, explore, on_ring
from zoomlib.companion.panels.players import Mechanism, play

__all__ = ["Chart", "Explorer", "Mechanism", "Panel", "explore", "on_ring", "play"]
