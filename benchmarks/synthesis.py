"""Synthesis and start-up, against hts_engine, real time and NumPy's import."""

import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.timing import HTS_PY, run, show, typical
from hts_py.frontend.openjtalk import import_openjtalk
from hts_py.labels.reader import read_label

_COLD_RUNS = 15


def against_the_engine(labels: Path | None, folder: Path) -> None:
    if not shutil.which("hts_engine"):
        sys.exit("this needs hts_engine: apt-get install htsengine")
    if labels is None:
        labels = folder / "labels"
        table = Path(__file__).parents[1] / "egs/demo_ja/sentences.tsv"
        run([*HTS_PY, "label", "--language", "ja", "--table", table, "--out-dir", labels])
    paths = sorted(labels.glob("*.lab"))[:100]
    mei = Path(import_openjtalk().__file__ or "").parent / "htsvoice/mei_normal.htsvoice"
    engine = ["hts_engine", "-m", mei, "-ow", folder / "engine.wav"]
    ours = [*HTS_PY, "synth", "--out-dir", folder / "mei", mei]
    theirs = sum(run([*engine, path], one_core=True).seconds for path in paths)
    for vocoder in ("world", "pyworld", "mlsa"):
        seconds = run([*ours, *paths, "--vocoder", vocoder], one_core=True).seconds
        show(f"Mei, {len(paths)} labels, one core, --vocoder {vocoder} / hts_engine", seconds, theirs)
    numpy = typical([sys.executable, "-c", "import numpy"])
    show("--help / importing NumPy", typical([*HTS_PY, "--help"]), numpy)
    allowed = 2 * typical([*engine, paths[0]]) + numpy
    show("one sentence, cold / twice hts_engine's time and importing NumPy", typical([*ours, paths[0]]), allowed)


def cold_say(voice: Path | str, folder: Path) -> None:
    """An installed package has its bytecode, so a first run writes that for both commands."""
    variables = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    say = [*HTS_PY, "say", voice, "The birch canoe slid on the smooth planks.", "-o", folder / "cold.wav"]
    run(say, variables=variables)
    numpy = [sys.executable, "-c", "import numpy"]
    turns = [[run(command, variables=variables).seconds for command in (say, numpy)] for _ in range(_COLD_RUNS)]
    show("say, one sentence, cold / importing NumPy", *np.median(turns, axis=0))


def trained_voice(voice: Path, labels: list[Path], folder: Path) -> None:
    def speak(name: str, paths: list[Path]) -> tuple[float, float, int]:
        """Return the seconds of speech, the seconds taken, and the peak bytes of memory."""
        result = run([*HTS_PY, "synth", voice, *paths, "--out-dir", folder / name], one_core=True)
        speech = sum(soundfile.info(path).duration for path in (folder / name).iterdir())
        return speech, result.seconds, result.peak_bytes

    speech, seconds, _ = speak("dev", labels)
    show("the default voice, one core: speech / time taken", speech, seconds)
    lines = [context for path in labels for context in read_label(path).contexts]
    rates = []
    for minutes in (2.5, 10):
        count = round(len(lines) * minutes * 60 / speech)
        (folder / "long.lab").write_text("\n".join((lines * (count // len(lines) + 1))[:count]))
        spoken, taken, peak = speak(f"long-{minutes}", [folder / "long.lab"])
        rates.append(taken / spoken * 60)
    show(f"one label of 10 minutes / one of 2.5, peak {peak >> 20} MB", *rates[::-1], "s a minute")
