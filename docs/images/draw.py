"""Redraw report.png and gallery.png. The first needs chromium on PATH."""

import shutil
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image
from playwright.sync_api import sync_playwright

import spikedens as sd

rec, here = sd.simulate.demo_recording(600), Path(__file__).parent
with plt.style.context(sd.plot.JOURNAL):
    sd.plot.gallery(rec, columns=2, figsize=(6.5, 2.7)).savefig(here / "gallery.png", dpi=150)

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    sd.analyze(rec, out=folder)
    offline = ["--disable-background-networking"]
    page = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=offline
    ).new_page()
    page.goto(Path(folder, "report.html").as_uri())
    page.add_style_tag(content="body > section:not(#overview, #unit-1), details { display: none; }")
    page.screenshot(
        path=here / "report.png",
        full_page=True,
        clip={"x": 56, "y": 20, "width": 1168, "height": 1218},
    )

for file in (here / "gallery.png", here / "report.png"):
    colours = Image.open(file).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    colours.save(file, optimize=True)
