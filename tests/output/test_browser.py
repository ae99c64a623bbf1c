"""The HTML page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import pepc

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--allow-file-access-from-files",
)  # fmt: skip
# The page forbids scripts, so it is measured from a page around it.
FRAME = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre><script>
function measure(frame) {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  const fraction = all(".statement mfrac").find(own => own.children[1].textContent === "17");
  found.textContent = JSON.stringify({
    text: page.body.textContent,
    stacked: box(fraction.children[0]).bottom <= box(fraction.children[1]).top,
    fraction: [...fraction.children].map(part => part.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    weights: all("figure.weights").map(map => [...map.querySelectorAll(".cell")].filter(c => box(c).width > 2).length),
    squares: all("figure.squares").length,
    foreign: all("script, img, link, iframe").length,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
  });
}</script><iframe src="proof.html" width="600" height="800" onload="measure(this)"></iframe>"""


@pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")
def test_the_page_is_typeset_offline_and_fits_a_narrow_window(tmp_path):
    comment = "# </pre><img src=x><script>document.body.remove()</script>"
    proof = pepc.parse(f"{comment}\n{pepc.example_text('ccd')}").prove()
    (tmp_path / "proof.html").write_text(proof.render("html"))
    (tmp_path / "frame.html").write_text(FRAME)
    command = [BROWSER, *FLAGS, *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run(
        [*command, "--dump-dom", (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', dom, re.DOTALL)[1]))
    assert comment in found.pop("text")
    assert found == {
        "stacked": True,
        "fraction": ["2R2", "17"],
        "overflow": 0,
        "weights": [sum(name.startswith(f"f.block[{l}]") for name in proof.weights) for l in (1, 2)],
        "squares": 2,
        "foreign": 0,
        "requests": 0,
    }
