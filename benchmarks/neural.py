"""Speech from text, against the WORLD path and the neural Piper. Voices are loaded first, and all run on one core."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import on_one_core, show
from hts_py import Voice

ENGLISH = (
    "The ferry left an hour late, and nobody on board seemed to mind.",
    "She counted the boxes twice before she signed for them.",
    "A cold wind had been blowing off the hills since early morning.",
    "If the light is still on when you get there, knock at the side door.",
    "We planted beans along the fence, but the rabbits found them first.",
    "His answer was short, polite, and of no use to anyone.",
)
_ROUNDS = 7
# Speaks the sentence of this number, and returns the seconds of speech.
Speaker = Callable[[int], float]


def sentences_for(voice: Voice) -> list[str]:
    """Return the demo's sentences for a Japanese voice, and the English ones for any other."""
    if voice.language != "ja":
        return list(ENGLISH)
    rows = (Path(__file__).parents[1] / "egs/demo_ja/sentences.tsv").read_text("utf-8").splitlines()
    return [row.split("\t")[1] for row in rows[-len(ENGLISH) :]]


def _costs(*speakers: Speaker) -> list[float]:
    """Return each one's milliseconds for a second of speech.

    They take turns with the whole text, and each sentence counts at its quickest, since a machine's pace drifts.
    """
    taken = np.full((len(speakers), len(ENGLISH)), np.inf)
    spoken = np.zeros(taken.shape)
    for _ in range(_ROUNDS):
        for who, number in np.ndindex(taken.shape):
            start = time.perf_counter()
            spoken[who, number] = speakers[who](number)
            taken[who, number] = min(taken[who, number], time.perf_counter() - start)
    return (1000 * taken.sum(axis=1) / spoken.sum(axis=1)).tolist()


def _piper(model: Path) -> Speaker:
    import onnxruntime
    from piper import PiperVoice

    piper = PiperVoice.load(model)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    piper.session = onnxruntime.InferenceSession(model, options)

    def speak(number: int) -> float:
        return sum(len(chunk.audio_float_array) / chunk.sample_rate for chunk in piper.synthesize(ENGLISH[number]))

    return speak


def from_text(path: Path, piper_model: Path | None) -> None:
    voice = Voice.load(path)
    texts = sentences_for(voice)
    rate = voice.sample_rate
    unit = "ms a second"

    def speak(vocoder: str | None, number: int) -> float:
        return sum(map(len, voice.stream(texts[number], vocoder=vocoder))) / rate

    own = partial(speak, None)
    with on_one_core():
        show("from text, the voice's own vocoder / WORLD", *_costs(own, partial(speak, "world")), unit)
        if piper_model:
            reader = voice.info()["frontend"]
            show(f"from text by {reader} at {rate / 1000:g} kHz / Piper", *_costs(own, _piper(piper_model)), unit)
