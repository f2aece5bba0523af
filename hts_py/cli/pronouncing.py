"""The `pronounce` command, which shows how a front end reads a text."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hts_py.cli import options
from hts_py.cli.printing import print_result

if TYPE_CHECKING:
    from hts_py.frontend.reading import Reading, Word


log = logging.getLogger(__name__)
_STRESS_MARKS = ("", "ˌ", "ˈ")  # none, secondary and primary
_NO_TONE = "0"


def _word_fields(reading: "Reading", word: "Word") -> dict[str, Any]:
    syllables = [
        {
            "phones": syllable.phones,
            "stress": syllable.stress,
            "tone": syllable.tone,
        }
        for syllable in word.syllables
    ]
    return {
        "word": word.text,
        "typed": reading.typed(word),
        "start": word.start,
        "end": word.end,
        "phones": word.phones,
        "syllables": syllables,
        "source": word.origin,
        "guessed": word.is_guessed,
    }


def _sentence_fields(reading: "Reading") -> dict[str, Any]:
    phones = reading.label.phones if reading.label else ()
    return {"text": reading.text, "start": reading.start, "end": reading.end, "phones": phones}


def _transcription(word: "Word") -> str:
    """Write a word's phones, with each syllable's stress before it and its tone after it."""
    syllables = []
    for syllable in word.syllables:
        text = _STRESS_MARKS[syllable.stress] + " ".join(syllable.phones)
        if syllable.tone != _NO_TONE:
            text += f" {syllable.tone}"
        syllables.append(text)
    return " . ".join(syllables)


def _print_sentence(reading: "Reading") -> None:
    """Print a row for each word: as typed, as read, its phones, and their source."""
    rows = []
    for word in sorted((*reading.words, *reading.unread), key=lambda word: word.start):
        typed = reading.typed(word).replace("\n", " ")
        source = word.origin if word.phones else "unread"
        rows.append((typed, word.text, _transcription(word), source))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        click.echo("  ".join(cells).rstrip())


@click.command()
@click.argument("arguments", metavar="[VOICE] TEXT", nargs=-1, required=True)
@options.language
@options.front_end
@options.as_json
def pronounce(
    arguments: tuple[str, ...],
    language: str | None,
    frontend: str | None,
    lexicon: Path | None,
    as_json: bool,
) -> None:
    """Show what would be said: each word as typed and as read, its phones, and where they came from.

    Give a VOICE, or else --language. If TEXT is -, standard input is read.
    """
    from hts_py.frontend import FRONT_ENDS, choose_front_end
    from hts_py.frontend.base import nothing_to_say
    from hts_py.frontend.sentences import read_script
    from hts_py.frontend.ssml.detection import is_ssml
    from hts_py.frontend.ssml.parser import parse_ssml
    from hts_py.support.errors import HtsError
    from hts_py.voice.voice import Voice

    *voice_path, text = arguments
    if len(voice_path) > 1 or not (voice_path or language):
        raise click.UsageError("give VOICE or --language, and the text as one argument, in quotes")
    if voice_path and (frontend or lexicon):
        raise click.UsageError(
            "a voice has its own front end and lexicon; give --frontend and --lexicon without one",
        )
    if voice_path:
        front_end = Voice.load(voice_path[0]).front_end_for(language)
    else:
        front_end = choose_front_end(language, frontend, lexicon)

    if text == "-":
        text = options.standard_input(front_end.language)
    if is_ssml(text):
        # The voice's usual F0 is asked for here, but any will do, since pitch changes no phone.
        script = parse_ssml(text, front_end.language, lambda: 1.0)
        readings = list(read_script(front_end, script))
    else:
        readings = list(front_end.read(text))

    name = FRONT_ENDS.name_of(front_end.in_effect())
    warnings = [warning for reading in readings for warning in reading.warnings]
    if as_json:
        fields = {
            "language": front_end.language,
            "frontend": name,
            "words": [_word_fields(reading, word) for reading in readings for word in reading.words],
            "unread": [reading.typed(word) for reading in readings for word in reading.unread],
            "sentences": [_sentence_fields(reading) for reading in readings],
            "warnings": warnings,
        }
        print_result(fields, as_json)
    else:
        log.info("text in %s is read by the front end %s", front_end.language, name)
        for number, reading in enumerate(readings):
            if number > 0:
                click.echo()
            _print_sentence(reading)

    if not readings:
        raise HtsError("the text is empty")
    if not any(reading.label for reading in readings):
        raise nothing_to_say(readings[-1], "the text")
    for warning in warnings:
        log.warning("%s", warning)
