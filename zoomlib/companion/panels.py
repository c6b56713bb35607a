"""Live panels: controls, one picture that is redrawn in place, and a readout."""

import math
import shlex
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

from zoomlib.coders import Ideal, Zoom
from zoomlib.companion import plots, report
from zoomlib.companion.controls import SWEPT, control
from zoomlib.network import ring
from zoomlib.run import Run
from zoomlib.simulation import simulate

WIDTH, HEIGHT = 540, 330  # on the screen
UNRUN = "*The live panel appears here when you run the notebook (`make lab`).*"
ROW = "<div><b style='margin-right: 0.4em'>{}</b> {}</div>"

Readout = Mapping[str, object]


class Panel(widgets.VBox):
    """Calls ``view(ax, **setting)`` on every change, and shows its picture and its readout.

    `setting` holds the starting values. Those with an entry in `controls` can be changed.
    """

    def __init__(
        self,
        view: Callable[..., Readout],
        setting: Mapping[str, Any],
        controls: Mapping[str, Any],
        command: Callable[[Mapping[str, Any]], str] | None = None,
    ) -> None:
        self.view, self.command_for = view, command
        self.initial, self.setting, self.controls = dict(setting), dict(setting), dict(controls)
        self.figure, self.ax = plots.figure(size=(WIDTH / 100, HEIGHT / 100))
        self.figure.set_layout_engine(None)  # with any engine, even "none", saving draws twice
        self.ax.set_position((0.14, 0.15, 0.83, 0.74))
        size = {"width": f"{WIDTH}px", "height": f"{HEIGHT}px", "flex": "none"}
        self.picture = widgets.Image(format="png", layout=size)
        self.readout = widgets.HTML(layout={"flex": "1 1 240px", "margin": "0 0 0 12px"})
        self.command = widgets.HTML()
        self.knobs = widgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"})
        shown = widgets.Box([self.picture, self.readout], layout={"flex_flow": "row wrap"})
        super().__init__([self.knobs, shown, self.command], layout={"max_width": "920px"})
        self.add_class("zoomlib-panel")
        for name, widget in controls.items():
            widget.observe(lambda change, name=name: self.change(**{name: change.new}), "value")
        self.redraw(expected=ValueError)  # here, a fault in the notebook's code should stop it

    def change(self, **values: Any) -> None:
        """Apply any number of changes, with one redraw."""
        if values := {name: value for name, value in values.items() if value != self.setting[name]}:
            self.setting |= values
            for name in values.keys() & self.controls.keys():
                self.controls[name].value = values[name]
            self.redraw()

    def redraw(self, expected: type[Exception] = Exception) -> None:
        ax = self.ax
        # Keeping the axes and their ticks makes a redraw cheaper than a new plot.
        for artist in [*ax.lines, *ax.collections, *ax.texts, *filter(None, [ax.get_legend()])]:
            artist.remove()
        try:
            rows = self.view(ax, **self.setting).items()
            text = "".join(ROW.format(_html(name), _html(value)) for name, value in rows)
            if labelled := len(ax.get_legend_handles_labels()[0]):
                ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=labelled, columnspacing=1)
        except expected as error:
            cause = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            text = f"<div role='alert'>This setting cannot run: {_html(f'{cause}{error}')}.</div>"
        self.picture.value = report.render(self.figure, "png", pil_kwargs={"compress_level": 1})
        self.readout.value = f"<div style='line-height: 1.7'>{text}</div>"
        if self.command_for:
            style = "user-select: all; line-height: 1.5; display: block; white-space: normal"
            line = report.escape(self.command_for(self.setting))
            self.command.value = f"Click to select, then copy:<code style='{style}'>{line}</code>"

    def add_button(self, label: str, changes: Callable[[], Mapping[str, Any]]) -> None:
        button = widgets.Button(description=label, layout={"width": "110px"})
        button.on_click(lambda _: self.change(**changes()))
        self.knobs.children += (button,)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Add what a reader sees where no kernel backs the widget."""
        return super()._repr_mimebundle_(**options) | {"text/markdown": UNRUN, "text/plain": UNRUN}


def explore(
    notebook: str,
    experiment: Callable[..., Run],
    more: Callable[[Run], Readout] = lambda run: {},
    command: Callable[[Mapping[str, Any]], Mapping[str, Any]] = dict,
    new_start: bool = True,
    **parameters: Any,
) -> Panel:
    """Return a panel that plots ``experiment(**parameters)`` beside ideal links.

    A swept list, such as `k_ins`, gives the experiment one value, `k_in`, starting mid-list.
    `more` adds to the readout. `command` turns the setting into the notebook's parameters, for a
    panel whose controls are not just those. `new_start` offers a button that advances `seed`.
    """
    setting = {
        SWEPT.get(name, name): value[len(value) // 2] if name in SWEPT else value
        for name, value in parameters.items()
    }

    def view(ax: Axes, **values: Any) -> Readout:
        run = experiment(**values)
        ideal = simulate(run.net, Ideal(), run.x0, len(run.error) - 1, history=False)
        plots.errors(ax, {"zooming": run}, ideal, ["C0"])
        return {**describe(run, ideal), **more(run)}

    def command_line(values: Mapping[str, Any]) -> str:
        words = ["zoomlib", "figures", notebook]
        for name, value in command(
            {name: values[SWEPT.get(name, name)] for name in parameters}
        ).items():
            words += ["-p", name, f"{value:.15g}" if isinstance(value, float) else str(value)]
        return shlex.join(words)

    controls = {name: control(name, value) for name, value in setting.items()}
    panel = Panel(view, setting, {name: c for name, c in controls.items() if c}, command_line)
    if new_start:
        panel.add_button("New start", lambda: {"seed": panel.setting["seed"] + 1})
    panel.add_button("Reset", lambda: panel.initial)
    return panel


def on_ring(n: int, m: int, k_in: float, k_out: float, l0: float, steps: int, seed: int) -> Run:
    """The experiment of Figures 1 to 5: zooming on a ring, from a standard normal start."""
    x0 = np.random.default_rng(seed).standard_normal(n)
    return simulate(ring(n), Zoom(m, k_in, k_out, l0), x0, steps)


def play(view: Callable[..., Readout], steps: int) -> Panel:
    """Return a panel that steps ``view(ax, t)`` through t = 1, …, `steps`."""
    slider = widgets.IntSlider(
        1, 1, steps, description="<i>t</i>", description_allow_html=True, continuous_update=False
    )
    player = widgets.Play(value=1, min=1, max=steps, interval=500)
    widgets.jslink((player, "value"), (slider, "value"))
    panel = Panel(view, {"t": 1}, {"t": slider})
    panel.knobs.children = (player, slider)
    return panel


def describe(run: Run, ideal: Run) -> Readout:
    """Return the facts that every panel shows."""
    rho, coder, steps = run.net.rho, run.coder, run.steps_to()
    outcome = {
        "converged": f"converged in {steps:,} steps" if math.isfinite(steps) else "converged",
        "diverged": "This setting diverges: the error grows past all bounds.",
        "undecided": f"undecided after {len(run.error) - 1:,} steps",
    }[run.outcome]
    facts = {"ρ": f"{rho:.5f}"}
    if isinstance(coder, Zoom):
        facts["Regime"] = "slow zoom, k_in > ρ" if coder.k_in > rho else "fast zoom, k_in ≤ ρ"
    return facts | {
        "Outcome": outcome,
        "Fitted rate": f"{run.rate:.4f}, against {ideal.rate:.4f} ideal",
        "Bits per message": str(getattr(coder, "bits", "not stated")),
    }


def _html(text: object) -> str:
    escaped = report.escape(text).replace("\n", "<br>")
    return escaped.replace("k_in", "k<sub>in</sub>").replace("k_out", "k<sub>out</sub>")
