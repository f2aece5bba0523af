"""`synth`."""

from pathlib import Path
from typing import Any

import click

from hts_py.cli import options
from hts_py.errors import HtsError


@click.command()
@options.voice
@click.argument("label_paths", metavar="LABEL...", type=Path, nargs=-1, required=True)
@options.out_dir
@click.option("--use-label-times", is_flag=True, help="Keep the labels' phone times.")
@click.option("--speed", type=float, default=1.0, metavar="X", help="Speaking rate; 2 is twice as fast.")
@click.option("--pitch-shift", type=float, default=0.0, metavar="SEMITONES", help="Raise or lower the pitch.")
@click.option("--gv/--no-gv", default=True, help="--no-gv gives the plain maximum-likelihood trajectory.")
@options.jobs
def synth(voice_path: Path, label_paths: tuple[Path, ...], out_dir: Path, jobs: int | None, **controls: Any) -> None:
    """Synthesise each label file to DIR/<name>.wav."""
    from hts_py.acoustics.audio import write_wav
    from hts_py.parallel import start_workers
    from hts_py.voice.synthesis import Controls
    from hts_py.voice.voice import Voice

    Controls(**controls)
    voice = Voice.load(voice_path)
    named: dict[str, Path] = {}
    for path in label_paths:
        if named.setdefault(path.stem, path) != path:
            raise HtsError(f"{named[path.stem]} and {path} would both be written to {path.stem}.wav; rename one")

    def speak(name: str) -> None:
        write_wav(out_dir / f"{name}.wav", voice.synthesize(named[name], **controls), voice.sample_rate)

    with start_workers(jobs) as workers:
        options.finish_batch(workers.attempt(speak, list(named), "synthesising"), out_dir)
