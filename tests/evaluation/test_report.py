import os
import re
import subprocess
from dataclasses import replace

import soundfile

import hts_py

NAME = "<script>document.title='x' & $^$"


def test_the_report_stands_alone_and_keeps_names_as_text(voice, copied, program):
    for folder, suffix in (("wav", "wav"), ("lab", "lab")):
        (copied / f"{folder}/u25.{suffix}").rename(copied / folder / f"{NAME}.{suffix}")
    soundfile.write(copied / "wav/u24.wav", soundfile.read(copied / "wav/u24.wav")[0][::-1], 16000)
    marked = replace(
        voice, training={**voice.training, "leading_questions": {"tree": {"<script>alert(1)</script>": 1.0}}}
    )
    (copied / "some.list").write_text("\n".join([NAME, "u20", "u21", "u22", "u24", "u26"]))
    hts_py.evaluate(marked, copied / "wav", copied / "lab", list_file=copied / "some.list", report=copied / "r.html")
    page = (copied / "r.html").read_text()
    assert "<script" not in page and page.count("&lt;script&gt;") >= 2
    assert set(re.findall(r'src="([a-z]+:[a-z]+)', page)) == {"data:audio", "data:image"}
    assert re.search(r"u24 <mark>alignment outlier", page) and "u20 <mark>" not in page

    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={copied / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [program("chromium"), *flags, "--dump-dom", (copied / "r.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert "<title>Voice report</title>" in shown and shown.count("<audio") == page.count("<audio") >= 4
