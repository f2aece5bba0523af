"""`train`."""

from pathlib import Path

import click

from hts_py.cli import options


@click.command()
@options.config
@options.work_dir
@options.overrides
@options.jobs
def train(config_path: Path, work_dir: Path, overrides: dict[str, str], jobs: int | None) -> None:
    """Train a voice, and write DIR/voice.htspy.

    Run again, it redoes only what a changed file or setting touches. With corpus.dev it prints figures on that list.
    """
    from hts_py.evaluation.evaluate import evaluate
    from hts_py.training import pipeline
    from hts_py.training.config import Config
    from hts_py.training.settings import load_settings

    voice = pipeline.train(config_path, work_dir, overrides=overrides, jobs=jobs)
    click.echo(f"wrote {work_dir / pipeline.VOICE_FILE}", err=True)
    corpus = load_settings(Config, config_path, overrides).corpus
    if corpus.dev:
        figures = evaluate(
            voice, corpus.audio, corpus.labels, list_file=corpus.dev, use_label_times=corpus.use_label_times, jobs=jobs
        )
        del figures["method"]
        options.print_fields({f"on {corpus.dev.name}": figures})
