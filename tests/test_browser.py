import browser
import pytest
from playwright.sync_api import expect

from zoomlib.companion import views


@pytest.fixture
def lab(tmp_path):
    browser.require()
    with browser.jupyterlab(tmp_path) as (url, token), browser.laptop() as page:
        yield page, url, token


def pixels(picture):
    return picture.evaluate(
        "async img => new Uint8Array(await (await fetch(img.src)).arrayBuffer()).join()"
    )


def test_a_panel_follows_a_drag_and_leaves_a_picture_behind(lab, tmp_path):
    page, url, token = lab
    assert page.request.get(f"{url}api/contents").status == 403
    panel = browser.run_all(page, url, token, "fig1_zoom_in_rate")
    picture, cell = panel.locator("img"), page.locator(".jp-CodeCell").last
    expect(panel).to_be_in_viewport(ratio=0.99)
    expect(cell.locator(".jp-OutputArea img:visible")).to_have_count(1)
    expect(panel.locator("[role=slider]:not([aria-label])")).to_have_count(0)
    assert "zoom-out" in picture.get_attribute("alt")
    before, place = pixels(picture), picture.bounding_box()

    panel.get_by_role("button", name="Pin").click()
    expect(panel).to_contain_text("Pin 1 this setting: converged")
    move = browser.grab(page, panel, "k_in")
    for share, regime in [(0.3, "fast zoom"), (0.8, "slow zoom"), (0.0, "-p k_ins 0.04")]:
        move(share)  # with the button still down
        expect(panel).to_contain_text(regime)
    page.mouse.up()
    expect(panel).to_contain_text("Pin 1 kin = 0.97: converged")
    assert len(browser.shown(panel)) > 1
    assert picture.bounding_box() == place

    panel.get_by_role("button", name="Reset").click()
    expect(panel).not_to_contain_text("Pin 1")
    assert pixels(picture) == before
    for width in (1024, 768):
        page.set_viewport_size({"width": width, "height": 768})
        page.wait_for_function(
            "p => p.getBoundingClientRect().right < innerWidth", arg=panel.element_handle()
        )
        box = picture.bounding_box()
        assert box["width"] / box["height"] == pytest.approx(860 / 280, rel=0.02)
        assert panel.bounding_box()["height"] < 600
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    assert not (tmp_path / "figures").exists()

    page.set_viewport_size({"width": 1366, "height": 768})
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    browser.visit(page, url, token, "fig1_zoom_in_rate")
    page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(999)")
    dead = page.get_by_text("model not found")
    dead.wait_for(state="attached")
    expect(dead).to_be_hidden()
    expect(page.get_by_text("To bring it to life")).to_be_visible()
    expect(page.get_by_role("img", name="marks each zoom-out")).to_be_visible()


def test_the_point_follows_the_hand_over_the_phase_map(lab, tmp_path):
    page, url, token = lab
    path = tmp_path / "notebooks/extras/phase_diagram.ipynb"
    path.write_text(path.read_text("utf-8").replace("trials = ", "trials = 2  # "), "utf-8")
    panel = browser.run_all(page, url, token, "extras/phase_diagram")
    expect(panel).to_be_in_viewport(ratio=0.99)
    expect(panel).to_contain_text("converged")
    box = panel.locator("img").bounding_box()

    def move(across, up):
        left, bottom, width, height = views.places(with_chart=True)["chart"]
        x, y = left + across * width, 1 - bottom - up * height
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])

    move(0.5, 0.5)
    page.mouse.down()
    move(0.95, 0.95)
    expect(panel).to_contain_text("diverges")
    expect(panel).to_contain_text("slow zoom")
    move(0.03, 0.03)
    expect(panel).to_contain_text("undecided")
    page.mouse.up()
    expect(panel.get_by_role("slider", name="k_out")).to_have_attribute("aria-valuetext", "1.06")


def test_a_link_to_a_claim_lands_on_it(lab):
    page, url, token = lab
    browser.visit(page, url, token, "start_here")
    page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(999)")
    page.get_by_role("link", name="Zooming can be faster than ideal links").click()
    expect(page.get_by_role("heading", name="A fast zoom can beat ideal links")).to_be_in_viewport()
