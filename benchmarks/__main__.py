"""Measure speed and memory, each as a ratio to something timed in the same run."""

import tempfile
from pathlib import Path

import click

from benchmarks import cores, kernels, neural, pitch, serving, splitting, streaming, synthesis, training
from hts_py import Voice
from hts_py.training.config import load_config

PARTS = ("synthesis", "kernels", "training", "dask", "cores", "scale", "serving", "pitch", "splitting")
DEFAULT_PARTS = ("synthesis", "kernels", "training", "cores")


def time_voice(voice: Path, piper: Path | None, folder: Path) -> None:
    print(voice)
    neural.from_text(voice, piper)
    synthesis.cold_say(voice, folder)
    streaming.first_sound(Voice.load(voice))


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--config", type=Path, default="egs/demo_ja/voice.yaml", show_default=True, help="The corpus to train on."
)
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a config key.")
@click.option("--labels", type=Path, help="Japanese labels for the Mei voice; by default the demo's first hundred.")
@click.option("--transcripts", type=Path, help="The corpus's plain text, to time training from that too.")
@click.option("--piper", type=Path, help="A Piper voice, as MODEL.onnx, to time speech from text against.")
@click.option(
    "--voice",
    "voices",
    type=Path,
    multiple=True,
    help="Another voice, to time against Piper, from cold, and to its first sound.",
)
@click.option("--times", default=[10], multiple=True, show_default=True, help="How much larger a corpus of `scale` is.")
@click.option("--hours", default=3.0, show_default=True, help="The length of the book for `splitting`.")
@click.option("--work-dir", type=Path, help="Keep the voices and speech here. It must not exist.")
def main(
    parts: tuple[str, ...],
    config: Path,
    settings: tuple[str, ...],
    labels: Path | None,
    transcripts: Path | None,
    piper: Path | None,
    voices: tuple[Path, ...],
    times: tuple[int, ...],
    hours: float,
    work_dir: Path | None,
) -> None:
    parts = parts or DEFAULT_PARTS
    with tempfile.TemporaryDirectory() as scratch:
        folder = work_dir or Path(scratch) / "bench"
        folder.mkdir(parents=True)
        corpus = training.Corpus(config, dict(setting.split("=", 1) for setting in settings))
        if "synthesis" in parts:
            synthesis.against_the_engine(labels, folder)
            synthesis.cold_say("builtin", folder)
            streaming.with_each_front_end(Voice.load("builtin"))
        for voice in voices:
            time_voice(voice, piper, folder)
        if "splitting" in parts:
            splitting.on_a_joined_book(load_config(config, corpus.overrides), hours, folder / "book")
        if "kernels" in parts:
            kernels.against_matrix_products()
        if "pitch" in parts:
            utterances = corpus.utterances()
            pitch.on_known_pitch(utterances)
            pitch.cost(utterances)
        if {"training", "dask", "cores", "scale", "serving"}.intersection(parts):
            base = corpus.warm(folder / "default")
            if "training" in parts:
                training.against_the_yardstick(corpus, base, transcripts, folder)
                training.after_more_takes(corpus, transcripts, folder / "more takes")
                synthesis.trained_voice(folder / "default/voice.htspy", corpus.dev_labels(), folder)
                for name in ("default", "text") if transcripts else ("default",):
                    time_voice(folder / name / "voice.htspy", piper, folder)
            if "cores" in parts:
                cores.against_one(folder / "default/voice.htspy", folder)
            if "serving" in parts:
                serving.main([str(folder / "default/voice.htspy")], standalone_mode=False)
            if "dask" in parts:
                training.on_dask(corpus, folder)
            if "scale" in parts:
                for count in times:
                    training.with_more_speech(corpus, base, count, folder / f"{count} times")


main()
