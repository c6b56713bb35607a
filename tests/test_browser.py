import os

import browser
import pytest
from playwright.sync_api import expect


@pytest.fixture
def lab(tmp_path):
    if not browser.CHROMIUM:
        refuse = pytest.fail if os.environ.get("ZOOMLIB_REQUIRE_BROWSER") else pytest.skip
        refuse("the browser test needs `chromium` on PATH")
    with browser.jupyterlab(tmp_path) as (url, token), browser.laptop() as page:
        yield page, url, token


def pixels(picture):
    return picture.evaluate(
        "async img => new Uint8Array(await (await fetch(img.src)).arrayBuffer()).join()"
    )


def test_a_drag_redraws_the_one_picture(lab, tmp_path):
    page, url, token = lab
    assert page.request.get(f"{url}api/contents").status == 403
    panel = browser.run_all(page, url, token, "fig1_zoom_in_rate")
    picture = panel.locator("img")
    expect(panel).to_contain_text("slow zoom")
    before, size, source = pixels(picture), picture.bounding_box(), picture.get_attribute("src")
    picture.evaluate(
        "img => { img.redraws = 0; img.addEventListener('load', () => img.redraws++) }"
    )

    panel.locator(".noUi-handle").first.hover()
    track = panel.locator(".noUi-base").first.bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"] / 2, track["y"], steps=40)
    page.mouse.up()

    expect(panel).to_contain_text("fast zoom")
    expect(panel.locator("code")).to_contain_text("-p k_ins 0.5")
    expect(picture).not_to_have_attribute("src", source)
    page.get_by_text("| Idle").wait_for()
    assert pixels(picture) != before
    expect(picture).to_have_js_property("redraws", 1)
    assert picture.bounding_box()["height"] == size["height"]
    assert page.locator(".jp-Cell", has=panel).locator(".jp-OutputArea img").count() == 1

    panel.get_by_role("button", name="Reset").click()
    expect(panel).to_contain_text("slow zoom")
    assert pixels(picture) == before
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    assert not (tmp_path / "figures").exists()
