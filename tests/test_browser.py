"""The explorer in real JupyterLab, and the report on a phone."""

import json
import re
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest

import lifezoo as lz

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_jupyter")]

EXPLORE = """import lifezoo as lz
P = lz.priors
priors = {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)}
lz.explore(lz.Model(lz.Weibull, lz.datasets.load("fluid-30kv-progressive"), priors), targets=[lz.Removed(5, 1)])"""
ACCELERATED = """import lifezoo as lz
warm, hot = lz.TypeII(9).observe([410, 650, 880, 990]), lz.TypeII(9).observe([52, 70, 115, 140, 166, 180])
sample = lz.combine(warm.at(celsius=60), hot.at(celsius=80))
lz.explore(lz.Model(lz.Weibull, sample, formula="scale ~ arrhenius(celsius)"))"""


@pytest.fixture
def browser():
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert chromium, "This test needs Chromium on PATH."
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic", "--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture
def lab(tmp_path):
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0", "--allow-root"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path) as server:
        try:
            info, deadline = tmp_path / "runtime" / f"jpserver-{server.pid}.json", time.monotonic() + 120
            while not (info.exists() and info.read_text().endswith("}")):
                assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            yield f"{json.loads(info.read_text())['url']}lab/tree/x.ipynb?token={token}"
        finally:
            server.terminate()


def run(code, browser, lab, folder):
    """The page of a notebook on a laptop's screen, and the output of its one cell."""
    from playwright.sync_api import expect

    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
    nbformat.write(notebook, folder / "x.ipynb")
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(lab)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
    page.locator(".jp-Cell .cm-content").first.click()
    page.keyboard.press("Control+Enter")
    return page, page.locator(".jp-OutputArea-output")


def enter(box, value):
    box.fill(value)
    box.press("Enter")


def assert_all_in_view(page, output):
    output.evaluate("element => element.scrollIntoView()")
    page.wait_for_timeout(1500)
    frame = page.locator(".jp-WindowedPanel-outer").bounding_box()
    for part in (output.locator("select").first, *map(output.locator, ("img", "table", "code"))):
        place = part.bounding_box()
        for start, size in (("x", "width"), ("y", "height")):
            assert frame[start] <= place[start] < place[start] + place[size] <= frame[start] + frame[size]


def test_the_explorer_in_jupyterlab(browser, lab, tmp_path):
    from playwright.sync_api import expect

    page, output = run(EXPLORE, browser, lab, tmp_path)
    estimate = output.locator("tr", has_text="shape").locator("td").nth(3)
    expect(estimate).to_have_text("1.7164")
    output.get_by_role("button", name="Pin this result").click()
    expect(output).to_contain_text('Pinned: Weibull, with the priors {"shape": P.Gamma(2, 1)')
    expect(output).to_contain_text("pinned: Median")
    picture, box = output.locator("img").get_attribute("src"), output.locator(".noUi-handle").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 20, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    expect(estimate).not_to_have_text("1.7164")
    expect(output.locator("img")).not_to_have_attribute("src", picture)
    page.wait_for_timeout(2000)
    typed = output.locator("input[type=number]")
    assert float(estimate.inner_text()) > 1.7164 and 2 < float(typed.nth(1).input_value()) < 5

    for value in ("4", "12345.678"):  # the second lies beyond the end of the slider
        enter(typed.nth(1), value)
        expect(output.locator("code")).to_contain_text(f'"shape": P.Gamma({value}, 1)')
        page.wait_for_timeout(1000)
        expect(typed.nth(1)).to_have_value(value)
    expect(output).to_contain_text("conflicts with the data")

    output.locator("select").nth(3).select_option("belief")
    expect(output).to_contain_text("% between")
    enter(typed.nth(2), "1")
    enter(typed.nth(3), "3")
    expect(output.locator("code")).to_contain_text("P.between(1, 3, 0.9)")
    expect(output).to_contain_text("90%: 1 to 3")
    assert_all_in_view(page, output)
    output.screenshot(path=tmp_path / "explorer.png")  # the manual's picture


def test_the_condition_of_an_accelerated_test_in_the_dark_theme(browser, lab, tmp_path):
    from playwright.sync_api import expect

    settings = tmp_path / "config/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "themes.jupyterlab-settings").write_text('{"theme": "JupyterLab Dark"}')
    page, output = run(ACCELERATED, browser, lab, tmp_path)
    expect(output.locator("table")).to_contain_text("At celsius = 80")
    output.get_by_role("button", name="Pin this result").click()
    expect(output).to_contain_text("pinned: Median")
    celsius = output.locator("input[type=number]").last
    enter(celsius, "10")
    expect(output.locator("table")).to_contain_text("At celsius = 10")
    warning = output.get_by_role("alert").filter(has_text="lies 50 below the values with failures")
    expect(warning).to_be_visible()
    assert_all_in_view(page, output)

    enter(celsius, "-400")
    refusal = output.get_by_role("alert").filter(has_text="The last good result is still shown")
    expect(refusal).to_be_in_viewport()
    expect(celsius.locator("..")).to_have_css("border-top-style", "solid")
    for text in (warning, refusal, output.locator("td").first, output.locator("code")):
        color = text.evaluate("element => getComputedStyle(element).color.match(/\\d+/g).slice(0, 3).map(Number)")
        assert min(color) > 200
    page.screenshot(path=tmp_path / "dark.png")


def test_the_report_on_a_phone(browser, tmp_path):
    sample = lz.TypeII(12).observe([120, 450, 1300, 4100, 5600, 7000, 9100, 12000]).with_causes(["seal", "wear"] * 4)
    fit = lz.fit(lz.Model(lz.Competing({"seal": lz.Exponential, "wear": lz.Exponential}), sample), "auto")
    lz.report(fit, tmp_path / "report.html", losses=[lz.SquaredError(), lz.Linex(1e-4), lz.Entropy(1)])
    page = browser.new_page(viewport={"width": 390, "height": 800}, is_mobile=True)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    assert page.evaluate("[...document.querySelectorAll('table')].some(t => t.scrollWidth > t.clientWidth)")
    assert min(each.bounding_box()["width"] for each in page.locator("figure").all()) > 340
    lines = "cell => { const r = new Range(); r.selectNodeContents(cell); return r.getClientRects().length }"
    intervals = page.locator("td:not(:first-child)").filter(has_text=re.compile(r"^[\d.,]+ to ")).all()
    assert intervals and {cell.evaluate(lines) for cell in intervals} == {1}
