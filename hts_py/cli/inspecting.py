"""`eval`, `align` and `info`."""

import json
from pathlib import Path

import click

from hts_py.cli import options
from hts_py.errors import HtsError
from hts_py.files import write_text


@click.command("eval")
@options.voice
@options.audio
@options.labels
@options.listing
@click.option("--ignore-label-times", is_flag=True, help="Compare at the voice's own alignment.")
@options.as_json
@options.jobs
def evaluate(
    voice_path: Path,
    audio: Path,
    labels: Path,
    list_file: Path | None,
    ignore_label_times: bool,
    as_json: bool,
    jobs: int | None,
) -> None:
    """Measure a voice against recordings: F0 in cents, voicing, spectrum and durations."""
    from hts_py.evaluation.evaluate import evaluate

    figures = evaluate(
        voice_path, audio, labels, list_file=list_file, use_label_times=not ignore_label_times, jobs=jobs
    )
    if as_json:
        click.echo(json.dumps(figures))
    else:
        options.print_fields(figures)


@click.command()
@options.voice
@options.audio
@options.labels
@options.out_dir
@options.listing
@options.jobs
def align(voice_path: Path, audio: Path, labels: Path, out_dir: Path, list_file: Path | None, jobs: int | None) -> None:
    """Find phone times, and write DIR/<name>.lab.

    A pause that was not spoken keeps its line, with no length. One that the label lacks gets a new line.
    """
    from hts_py.parallel import start_workers
    from hts_py.voice.recordings import labelled_recordings
    from hts_py.voice.voice import Voice

    if out_dir.resolve() == labels.resolve():
        raise HtsError(f"{out_dir}: holds the labels, which would be overwritten; choose another --out-dir")
    voice, recordings = Voice.load(voice_path), labelled_recordings(audio, labels, list_file)

    def write(name: str) -> None:
        write_text(out_dir / f"{name}.lab", voice.align(*recordings[name]).to_text())

    with start_workers(jobs) as workers:
        options.finish_batch(workers.attempt(write, list(recordings), "aligning"), out_dir)


@click.command()
@options.voice
@options.as_json
def info(voice_path: Path, as_json: bool) -> None:
    """Show a voice's settings, size and training."""
    from hts_py.voice.voice import Voice

    fields = Voice.load(voice_path).info()
    if as_json:
        click.echo(json.dumps(fields, ensure_ascii=False))
    else:
        options.print_fields(fields)
