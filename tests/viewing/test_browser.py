"""The pages in a real Chromium: the one that STIGMERGY_BROWSER names, or else one on the PATH."""

import os
import re
import shutil

import networkx as nx
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_env.drawing.backdrop import backdrop_of

BROWSER = os.environ.get("STIGMERGY_BROWSER") or shutil.which("chromium")
if not BROWSER:
    pytest.skip("there is no Chromium", allow_module_level=True)

from playwright.sync_api import expect, sync_playwright  # noqa: E402

MARKUP = "</script><!--<img src=x onerror=\"throw 'markup'\">$&amp;"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """It must raise no error, and ask for nothing from another place."""
    page, faults, addresses = browser.new_page(), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: addresses.append(request.url))
    yield page
    assert faults == []
    assert [url for url in addresses if not url.startswith((page.url, "data:"))] == []
    page.close()


def picture(page):
    return page.locator("figure canvas").first.evaluate("canvas => canvas.toDataURL()")


def number_in(locator):
    return int(re.search(r"[\d,]+", locator.inner_text())[0].replace(",", ""))


def drag(page, *pixels):
    """Over the first picture, by its own pixels."""
    canvas = page.locator("figure canvas").first
    box = canvas.bounding_box()
    scale = box["width"] / canvas.evaluate("canvas => canvas.width")
    for index, (x, y) in enumerate(pixels):
        page.mouse.move(box["x"] + scale * x, box["y"] + scale * y, steps=4)
        if index == 0:
            page.mouse.down()
    page.mouse.up()


def copied_script(page):
    page.locator("#script").evaluate("box => box.value = ''")
    page.get_by_role("button", name="Copy as Python").click()
    expect(page.locator("#script")).not_to_have_value("")
    return page.locator("#script").input_value()


def test_a_saved_replay_plays_pauses_and_seeks(page, tmp_path):
    world = se.World(nx.cycle_graph([MARKUP, *"abcdef"]), "b", "e", name=MARKUP)
    world = world.with_events(se.Food(25, MARKUP))
    sb.watch(world, {MARKUP: sb.Contrast()}, 20, 40, every=10).save(tmp_path / "run.html")
    run = se.simulate(world, sb.Contrast(), 20, 40, seed=0)
    page.goto((tmp_path / "run.html").as_uri())
    expect(page.locator("#step")).to_have_text("step 40 of 40")
    expect(page.locator(".delivered")).to_have_text(f"delivered {20 * run.deliveries.sum():.0f}")
    expect(page.locator("h1")).to_have_text(f"{MARKUP}, 20 ants, seed 0")
    expect(page.locator(".title")).to_have_text(MARKUP)

    at_the_end = picture(page)
    page.get_by_role("slider").fill("0")
    expect(page.locator(".delivered")).to_have_text("delivered 0")
    assert picture(page) != at_the_end
    page.locator("#marks button").click()
    expect(page.locator("#step")).to_have_text("step 30 of 40")
    expect(page.locator("#event")).to_have_text(f"Step 25: food appears at {MARKUP}")

    page.get_by_role("slider").fill("0")
    page.locator("#play").evaluate("button => { button.click(); button.click(); }")
    page.wait_for_timeout(250)
    expect(page.locator("#step")).to_have_text("step 0 of 40")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#step")).to_have_text("step 40 of 40")


def test_two_replays_in_a_notebook_keep_apart_and_fit_their_frames(page):
    replays = [sb.watch("double-bridge", {MARKUP: "random"}, 5, steps) for steps in (2, 3)]
    page.set_viewport_size({"width": 400, "height": 2000})
    page.set_content("".join(replay._repr_html_() for replay in replays))
    for steps, frame in zip((2, 3), page.frames[1:], strict=True):
        expect(frame.locator("#step")).to_have_text(f"step {steps} of {steps}")
        expect(frame.locator(".title")).to_have_text(MARKUP)
        frame.wait_for_function("Math.abs(document.body.offsetHeight - innerHeight) <= 2")
        assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_deliveries_fall_at_a_wall_and_recover_and_the_script_repeats_them(page, serve, capsys):
    page.goto(serve("--policy", "eraser@top-up").url)
    step, delivered = page.locator("#step"), page.locator(".delivered").first
    page.get_by_label("Speed").select_option("1000")
    expect(step).to_have_text(re.compile(r"step ([6-9]\d\d|\d+,\d+)$"))
    page.get_by_role("button", name="Pause").click()

    assert "Close" not in copied_script(page)
    wall_step, without_wall = number_in(step), picture(page)
    drag(page, (130, 240), (350, 245))
    assert f"se.Close({wall_step}, " in copied_script(page)
    page.get_by_role("button", name="Step").click()
    expect(step).to_have_text(f"step {wall_step + 1:,}")
    assert picture(page) != without_wall

    page.get_by_role("button", name="Play").click()
    while number_in(step) < wall_step + 1000:
        page.wait_for_timeout(50)
    exec(copied_script(page), names := {})
    assert capsys.readouterr().out == f"eraser@top-up delivered {number_in(delivered)}\n"
    rate = names["runs"].deliveries[0]
    before, blocked = rate[wall_step - 100 : wall_step].mean(), rate[wall_step + 10 :][:15].mean()
    assert blocked < 0.1 * before
    assert rate[-200:].mean() > 0.4 * before  # the way round is longer


def test_a_refusal_shows_and_the_settings_restart_the_run(page, serve, tmp_path):
    name = "<img src=x onerror=markup()>"
    (path := tmp_path / f"{name}.txt").write_text("N....\n.....\n....F\n")
    page.set_viewport_size({"width": 400, "height": 900})  # so that the picture is scaled
    page.goto(serve("--world", path, "--policy", "random").url)
    expect(page.get_by_label("World", exact=True)).to_have_value(name)
    expect(page.locator(".title").first).to_have_text("random")

    world = se.load_world(path)
    page.get_by_role("button", name="Move food").click()
    drag(page, backdrop_of(world).points[world.nodes.index((1, 1))].tolist())
    expect(page.locator("#message")).to_contain_text("Refused: the food would lie beside")
    expect(page.locator("#step")).not_to_have_text(page.locator("#step").inner_text())

    page.get_by_role("button", name="Pause").click()
    page.get_by_label("Against").select_option("contrast")
    page.get_by_label("Ants").select_option("mean field")
    expect(page.locator(".delivered")).to_have_text(["delivered 0.00 per ant"] * 2)
    expect(page.locator("#step")).to_have_text("step 0")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_eraser_the_wipe_and_reset_reach_the_run(page, serve):
    page.goto(serve("--world", "double-bridge", "--policy", "random").url)
    expect(page.locator(".title").first).to_have_text("random")
    page.get_by_role("button", name="Pause").click()
    for tool in ("Draw walls", "Erase walls"):
        page.get_by_role("button", name=tool).click()
        drag(page, (260, 10), (260, 120))
    page.get_by_role("button", name="Wipe scent").click()
    assert re.findall(r"se\.(\w+)\(\d", copied_script(page)) == ["Close", "Open", "Wipe"]

    page.get_by_role("button", name="Step").click()
    expect(page.locator("#step")).not_to_have_text("step 0")
    page.get_by_role("button", name="Reset").click()
    expect(page.locator("#step")).to_have_text("step 0")
    assert "with_events" not in copied_script(page)
