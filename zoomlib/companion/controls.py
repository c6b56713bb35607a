"""A labelled control for each of the notebooks' parameters."""

import math
from typing import Any

import ipywidgets as widgets

# ipywidgets strips <sub> from a label, but keeps a styled <span>.
INDEXED = '<i>{}</i><span style="vertical-align: -0.3em; font-size: 80%">{}</span>'
K_IN, K_OUT, L0 = INDEXED.format("k", "in"), INDEXED.format("k", "out"), INDEXED.format("l", 0)
SLIDERS: dict[str, tuple[str, float, float, float]] = {  # label, lowest, highest, step
    "k_in": (K_IN, 0.05, 0.9995, 0.0005),
    "k_out": (K_OUT, 1.05, 10, 0.05),
    "m": ("<i>m</i>", 1, 32, 1),
    "n": ("<i>N</i>", 3, 60, 1),
    "steps": ("steps", 100, 10_000, 100),
    "radius": ("<i>R</i>", 0.25, 1, 0.01),
    "graph_seed": ("sample", 0, 50, 1),
    "slow_factor": (f"left {K_IN}/<i>ρ</i>", 1, 1.1, 0.0005),
    "fast_factor": (f"right {K_IN}/<i>ρ</i>", 0.05, 1, 0.01),
    "loss": ("loss", 0, 0.9, 0.001),
}
CHOICES = {"side": ("panel", ["left", "right"]), "acks": ("acknowledged", [True, False])}
# A notebook sweeps over the list; its panel shows one of the values.
SWEPT = {
    "k_ins": "k_in",
    "levels": "m",
    "sizes": "n",
    "graph_seeds": "graph_seed",
    "losses": "loss",
}


def control(name: str, value: Any) -> Any:
    """Return the control for a parameter, with its range stretched to hold `value`, or None."""
    common = {
        "value": value,
        "description_allow_html": True,
        "style": {"description_width": "95px"},
        "layout": {
            "width": "98%" if name == "k_in" else "49%",
            "min_width": "300px",
            "margin": "2px 0",
        },
    }
    # Sliders report on release only, so a drag costs one redraw and queues none.
    sliding = common | {"continuous_update": False}
    if name in CHOICES:
        label, options = CHOICES[name]
        return widgets.Dropdown(description=label, options=options, **common)
    if name == "l0":
        power = round(math.log10(value))
        ends = {"min": power - 4, "max": power + 4, "step": 0.1}
        return widgets.FloatLogSlider(description=L0, **ends, **sliding)
    if name not in SLIDERS:
        return None
    label, low, high, step = SLIDERS[name]
    if name == "m" and value > 1000:  # the theorem's m, which no slider could hit exactly
        return widgets.IntText(description=label, **sliding)
    ends = {"min": min(low, value), "max": max(high, value), "step": step}
    if isinstance(step, int):
        return widgets.IntSlider(description=label, **ends, **sliding)
    digits = f".{len(str(step)) - 2}f"
    return widgets.FloatSlider(description=label, readout_format=digits, **ends, **sliding)
