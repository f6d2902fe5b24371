"""The notebooks run, and the explorer works in real JupyterLab."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
EXPLORE = """import lifezoo as lz
P = lz.priors
priors = {"shape": P.Gamma(2, 1), "rate": P.Gamma(1, 1)}
lz.explore(lz.Model(lz.Weibull, lz.datasets.load("fluid-30kv-progressive"), priors), targets=[lz.Removed(5, 1)])"""


@pytest.fixture(autouse=True)
def own_jupyter(tmp_path, monkeypatch):
    """This interpreter as the kernel, and none of the user's Jupyter settings."""
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for name in ("CONFIG", "DATA", "RUNTIME"):
        monkeypatch.setenv(f"JUPYTER_{name}_DIR", str(tmp_path / name.lower()))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_outputs_and_is_small(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells) and path.stat().st_size < 700_000
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.output_type == "error" or output.get("name") == "stderr" for output in outputs)
    texts = (output.get("text") or output.data.get("text/plain", "") for output in outputs)
    assert not re.search(r"site-packages|(?<![\w)])/\w+/\w+/", "".join(texts))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path):
    for data in path.parent.glob("*.csv"):
        shutil.copy(data, tmp_path)
    done = NotebookClient(nbformat.read(path, 4), timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(cell.get("outputs") for cell in done.cells)


@pytest.fixture
def lab(tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(EXPLORE)], metadata=kernel), tmp_path / "x.ipynb"
    )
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


@pytest.mark.slow
def test_the_explorer_in_jupyterlab(lab, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert chromium, "This test needs Chromium on PATH."
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic", "--disable-gpu"])
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(lab)
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        output = page.locator(".jp-OutputArea-output")
        estimate = output.locator("tr", has_text="shape").locator("td").nth(3)
        expect(estimate).to_have_text("1.7164")
        output.get_by_role("button", name="Pin this result").click()
        expect(output).to_contain_text("pinned: Median")
        picture, box = output.locator("img").get_attribute("src"), output.locator(".noUi-handle").first.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2 + 12, box["y"] + box["height"] / 2, steps=3)
        page.mouse.up()
        expect(estimate).not_to_have_text("1.7164")
        expect(output.locator("img")).not_to_have_attribute("src", picture)
        assert float(estimate.inner_text()) > 1.7164

        typed = output.locator("input[type=number]")
        for value in ("4", "12345.678"):  # the second lies beyond the end of the slider
            typed.first.fill(value)
            typed.first.press("Enter")
            expect(output.locator("code")).to_contain_text(f'"shape": P.Gamma({value}, 1)')
            page.wait_for_timeout(1000)
            expect(typed.first).to_have_value(value)
        expect(output).to_contain_text("conflicts with the data")

        output.locator("select").nth(2).select_option("belief")
        expect(output).to_contain_text("% between")
        for box, value in ((typed.nth(1), "1"), (typed.nth(2), "3")):
            box.fill(value)
            box.press("Enter")
        expect(output.locator("code")).to_contain_text("P.between(1, 3, 0.9")
        expect(output).to_contain_text("90%: 1 to 3")

        output.evaluate("element => element.scrollIntoView()")
        page.wait_for_timeout(1500)
        frame = page.locator(".jp-WindowedPanel-outer").bounding_box()
        for part in (output.locator("select").first, typed.last, *map(output.locator, ("img", "table", "code"))):
            place = part.bounding_box()
            for start, size in (("x", "width"), ("y", "height")):
                assert frame[start] <= place[start] < place[start] + place[size] <= frame[start] + frame[size]
        output.screenshot(path=tmp_path / "explorer.png")  # the manual's picture
        page.screenshot(path=tmp_path / "screen.png")
        browser.close()
