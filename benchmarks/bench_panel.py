"""Pictures a second while a slider is dragged in JupyterLab, and the wait after it is let go."""

import math
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import browser

SECONDS, MOVES_A_SECOND = 5, 60
DRAGS = {
    "fig1_zoom_in_rate": "k_in",
    "fig2_levels_slow_zoom": "k_out",
    "fig3_levels_fast_zoom": "k_in",
    "fig4_ring_size_fixed": "number of agents",
    "fig5_ring_size_scaled": "slow zoom",
    "fig6_geometric_graphs": "range of a link",
}

if not browser.CHROMIUM:
    sys.exit("this benchmark needs `chromium` on PATH")
with (
    tempfile.TemporaryDirectory() as folder,
    browser.jupyterlab(Path(folder), first_run=False) as (url, token),
    browser.laptop() as page,
):
    for notebook, slider in DRAGS.items():
        panel = browser.run_all(page, url, token, notebook)
        move = browser.grab(page, panel, slider)
        began = time.perf_counter()
        while (elapsed := time.perf_counter() - began) < SECONDS:
            move(0.1 + 0.8 * abs(math.fmod(elapsed, 2) - 1))  # to and fro, once in two seconds
            time.sleep(-(time.perf_counter() - began) % (1 / MOVES_A_SECOND))
        page.mouse.up()
        released = page.evaluate("performance.now()")
        page.wait_for_timeout(1500)
        shown = browser.shown(panel)
        during = sum(at <= released for at in shown)
        print(
            f"{notebook}, dragging {slider}: {during / SECONDS:.1f} pictures a second; "
            f"{len(shown) - during} more after release, in {max(shown[-1] - released, 0):.0f} ms"
        )
