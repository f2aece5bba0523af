"""The commands that speak: `synth` from labels, and `say` from text."""

import errno
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import Field, fields
from functools import partial
from importlib import import_module
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from hts_py.cli import options
from hts_py.cli.intonation import tune_option
from hts_py.cli.printing import finish_batch
from hts_py.support.errors import HtsError, NothingToSay
from hts_py.support.files import is_stream, read_text, write_text
from hts_py.voice.controls import Controls

if TYPE_CHECKING:
    import numpy as np

    from hts_py.acoustics.wav import Samples
    from hts_py.models.base import Speech
    from hts_py.voice.voice import Voice

    Pieces = Iterator[np.ndarray]

Mix = tuple[tuple[Path, float], ...]  # other voices, each with its weight
_STANDARD_OUTPUT = Path("-")
# Speech up to this long is held back until it ends, so that its header has the true length even
# on a pipe. More would delay the first sound of long speech.
_HELD_SECONDS = 20


def _control_option(control: Field[Any]) -> options.Decorator:
    """Return the option that sets one field of `Controls`."""
    name = control.name.replace("_", "-")
    help = control.metadata["help"]
    if isinstance(control.default, bool):
        flags = f"--{name}/--no-{name}" if control.default else f"--{name}"
        return click.option(flags, is_flag=True, default=control.default, help=help)
    allowed = list(control.metadata["allowed"])  # names, or the two ends of a range
    if isinstance(allowed[0], str):
        return click.option(
            f"--{name}",
            type=click.Choice(allowed),
            default=control.default,
            help=help,
        )
    metavar = control.metadata["metavar"]
    return click.option(
        f"--{name}",
        type=float,
        metavar=metavar,
        default=control.default,
        help=help,
    )


def _controls(*without: str) -> options.Decorator:
    """Return `--speaker`, `--mix`, and an option for each control that is not named."""
    mix = click.option(
        "--mix",
        type=(Path, float),
        multiple=True,
        metavar="OTHER WEIGHT",
        help="Interpolate with another voice; VOICE takes the weight that is left.",
    )
    controls = [_control_option(item) for item in fields(Controls) if item.name not in without]
    return options.combined(options.speaker, mix, *controls)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Spare the searches for cycles that importing sets off again and again, to no use."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # or the next search would go through all that was imported
        gc.enable()


@_collector_paused()
def _import_numpy_alone() -> None:
    """Import NumPy without the threads that OpenBLAS would start, which speaking never uses."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        import_module("numpy")


@_collector_paused()
def _load(path: Path, speaker: str | None, mix: Mix, controls: dict[str, Any], mapped: bool = False) -> "Voice":
    from hts_py.voice.voice import Voice

    Controls(**controls)  # refuses a bad value before any voice is read
    voice = Voice.load(path, speaker, mapped=mapped)
    if not mix:
        return voice
    return voice.mixed_with((Voice.load(other), weight) for other, weight in mix)


def _dump(stem: Path, speech: "Speech", voice: "Voice") -> None:
    """Write the state durations, a line for each phone, and each stream's parameters."""
    from hts_py.voice.htsvoice import write_dump

    lines = [" ".join(map(str, states)) + "\n" for states in speech.durations.tolist()]
    write_text(f"{stem}.dur", "".join(lines))
    suffixes = ("mgc", "lf0", voice.model.excitation.suffix)
    for stream, suffix in zip(speech.features._fields, suffixes, strict=True):
        write_dump(f"{stem}.{suffix}", speech.features, stream)


@click.command()
@options.voice
@click.argument("label_paths", metavar="LABEL...", type=Path, nargs=-1, required=True)
@options.out_dir
@_controls("intonation")
@click.option(
    "--dump",
    is_flag=True,
    help="Also write state durations (.dur) and parameters (.mgc, .lf0, .bap or .lpf).",
)
@options.jobs
def synth(
    voice_path: Path,
    label_paths: tuple[Path, ...],
    out_dir: Path,
    speaker: str | None,
    mix: Mix,
    dump: bool,
    jobs: int | None,
    **controls: Any,
) -> None:
    """Synthesise each label to DIR/<name>.wav. A LABEL is a label file, a folder of them, or an MLF."""
    from hts_py.acoustics.wav import write_wav
    from hts_py.corpus.labels import Readers, labels_at
    from hts_py.support.parallel import start_workers

    voice = _load(voice_path, speaker, mix, controls)
    sources: dict[str, Path] = {}
    readers: Readers = {}
    for path in label_paths:
        for name, reader in labels_at(path).items():
            if sources.setdefault(name, path) != path:
                raise HtsError(
                    f"{sources[name]} and {path} would both be written to {name}.wav; rename one",
                )
            readers[name] = reader

    def speak(name: str) -> None:
        speech = voice.generate(readers[name](), **controls)
        samples = voice.vocode(speech.features, **controls)
        write_wav(out_dir / f"{name}.wav", samples, voice.sample_rate)
        if dump:
            _dump(out_dir / name, speech, voice)

    with start_workers(jobs) as workers:
        finish_batch(workers.attempt(speak, list(readers), "synthesising"), out_dir)


def _as_lines_arrive(speak: Callable[[str], "Pieces"], language: str | None) -> "Pieces":
    """Speak standard input a line at a time.

    A line with nothing to say is passed over, but input that has no other is refused.
    """
    from hts_py.frontend.ssml.detection import is_unfinished
    from hts_py.support.live_input import arriving_texts

    stdin = cast(BufferedIOBase, sys.stdin.buffer)
    has_spoken = False
    refusal = NothingToSay("the text is empty")
    for text in arriving_texts(stdin, "standard input", language, is_unfinished):
        try:
            yield from speak(text)
            has_spoken = True
        except NothingToSay as error:
            refusal = error
    if not has_spoken:
        raise refusal


def _joined_if_short(pieces: "Pieces", most: int) -> "Samples":
    """Join the pieces into one array, unless they come to over `most` samples."""
    import numpy as np

    held = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count > most:
            return chain(held, pieces)
    return np.concatenate([np.zeros(0), *held])


def _write(output: Path, samples: "Samples", rate: int) -> None:
    from hts_py.acoustics.encoding import write_audio, write_encoded

    if output != _STANDARD_OUTPUT:
        write_audio(output, samples, rate)
        return
    try:
        write_encoded(sys.stdout.buffer, samples, rate, "wav")
    except BrokenPipeError:
        raise  # the player has left, which click takes quietly
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # its word for a closed pipe
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error
        raise HtsError(f"standard output: cannot be written: {error.strerror}") from error


def _like_recording(voice: "Voice", audio: Path, language: str | None, controls: dict[str, Any], text: str) -> "Pieces":
    from hts_py.api import Voice

    return iter([Voice.of(voice).say_like(text, audio, language, **controls)])


def _say_table(
    voice: "Voice",
    table: Path,
    out_dir: Path,
    language: str | None,
    controls: dict[str, Any],
    jobs: int | None,
) -> None:
    from hts_py.cli.speaking_tables import speak_table
    from hts_py.support.parallel import start_workers

    with start_workers(jobs) as workers:
        finish_batch(speak_table(voice, table, out_dir, language, controls, workers), out_dir)


@click.command()
@options.voice
@click.argument("text", required=False)
@options.optional_path(
    "-f",
    "--file",
    "text_file",
    metavar="FILE",
    help="Read the text from a file.",
)
@options.optional_path(
    "-o",
    "--output",
    metavar="FILE",
    help="Write .wav, .flac, .mp3, .ogg or .opus, and play nothing. - is WAV on standard output.",
)
@options.optional_path("--table", metavar="FILE", help="Speak each row of names and texts.")
@options.optional_path("--out-dir", metavar="DIR", help="Where --table writes <name>.wav.")
@options.jobs
@click.option("--language", metavar="TAG", help="Of the text, if it is not the voice's own.")
@options.optional_path("--prosody-from", metavar="AUDIO", help="Follow the timing and tune of this recording of TEXT.")
@tune_option
@_controls("use_label_times")
def say(
    voice_path: Path,
    text: str | None,
    text_file: Path | None,
    output: Path | None,
    table: Path | None,
    out_dir: Path | None,
    jobs: int | None,
    language: str | None,
    prosody_from: Path | None,
    scores: dict[str, float],
    speaker: str | None,
    mix: Mix,
    **controls: Any,
) -> None:
    """Speak TEXT, a file, or standard input if TEXT is - or missing, through the speakers or to a file."""
    _import_numpy_alone()
    from hts_py.acoustics.encoding import format_of
    from hts_py.support.blas import one_blas_thread

    if table or out_dir:
        if not table or not out_dir or text is not None or text_file or output or prosody_from:
            raise click.UsageError("give --table with --out-dir, and no TEXT, --file, --output or --prosody-from")
        voice = _load(voice_path, speaker, mix, controls).with_tunes(scores)
        _say_table(voice, table, out_dir, language, controls, jobs)
        return
    if text_file and text is not None:
        raise click.UsageError("give TEXT or --file, not both")
    if output == _STANDARD_OUTPUT and sys.stdout.isatty():
        raise click.UsageError(
            "standard output is a terminal; pipe it to a player, or leave out -o to hear the speech",
        )
    writes_file = output is not None and output != _STANDARD_OUTPUT and not is_stream(output)
    if writes_file:
        options.refuse_to_overwrite(output, voice_path, text_file, prosody_from)
    if output:
        format_of(output)  # refuses an unknown suffix before any work is done

    click.get_current_context().with_resource(one_blas_thread)
    # Only a brief run maps the voice, since its file may be replaced. Windows would even refuse that.
    is_brief = text not in (None, "-") and not prosody_from
    is_mapped = is_brief and sys.platform != "win32"
    voice = _load(voice_path, speaker, mix, controls, is_mapped).with_tunes(scores)
    speak = partial(voice.stream if output else voice.chunks, language=language, **controls)
    if writes_file:
        speak = partial(speak, jobs=jobs)
    if prosody_from:
        speak = partial(_like_recording, voice, prosody_from, language, controls)
    written_in = language or voice.language

    # Standard input is spoken as it arrives, unless the speech goes to a file, which can wait.
    reads_input = not text_file and text in (None, "-")
    is_live = reads_input and not writes_file and not prosody_from
    if is_live:
        pieces = _as_lines_arrive(speak, written_in)
    elif reads_input:
        pieces = speak(options.standard_input(written_in))
    elif text_file:
        pieces = speak(read_text(text_file, language=written_in))
    else:
        pieces = speak(text or "")

    rate = voice.sample_rate
    if not output:
        from hts_py.acoustics.playback import play

        play(pieces, rate)
    elif is_live:
        _write(output, pieces, rate)
    else:
        _write(output, _joined_if_short(pieces, _HELD_SECONDS * rate), rate)
