"""The verdict on a corpus: whether it can make a voice, and what would most improve it.

`assess` matches the takes to their texts and gathers every concern. `Assessment.verdict` sums up.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hts_py.corpus.conditions import Concern, condition_concerns
from hts_py.corpus.matching.causes import doubt_about_language, doubt_about_tag, find_shift
from hts_py.corpus.matching.takes import Matched, can_be_matched, match_takes, short_enough
from hts_py.corpus.speakers import by_speaker
from hts_py.corpus.utterances import Corpus, Losses, Utterance, usable
from hts_py.corpus.voices import voices_among
from hts_py.support.errors import HtsError, some
from hts_py.support.file_cache import FileCache
from hts_py.support.parallel import Workers
from hts_py.support.stages import Stages
from hts_py.training.config import Config
from hts_py.training.texts import CorpusLabels

log = logging.getLogger(__name__)

# Seconds of speech. With less than the first a warning is given, and with less than the second
# the verdict still advises more.
_LITTLE_SECONDS = 30.0
_ENOUGH_SECONDS = 300.0
_NEARLY = 0.9  # of enough speech is as good as all of it
_ADVISED = 3  # things in a verdict
_NAMED_IN_ADVICE = 5
_NAMED_IN_WARNING = 50
# The harm of each fault, on the scale of `Concern.harm`.
_FATAL = np.inf
_WRONG_LANGUAGE = 2.0
_OTHER_VOICES = 3.0  # times their share of the takes
_LOST_TAKES = 1.0  # likewise
_TOO_LITTLE = 0.7  # times the share of enough speech that is lacking


class Advice(NamedTuple):
    """This is one way to improve a corpus. `takes` names those concerned, if it is about some."""

    kind: str
    message: str
    takes: list[str]


class Verdict(NamedTuple):
    """This says whether a corpus can make a voice, and the three things that would most improve it."""

    can_make_voice: bool
    summary: str
    usable_takes: int
    usable_seconds: float
    advice: list[Advice]

    def lines(self) -> list[str]:
        """Put the verdict in a few plain lines."""
        lines = [self.summary]
        if self.advice:
            lines.append("What would most improve it:")
        for number, advice in enumerate(self.advice, 1):
            takes = f" Takes: {some(advice.takes, _NAMED_IN_ADVICE)}." if advice.takes else ""
            lines.append(f"{number}. {advice.message}{takes}")
        return lines

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "advice": [advice._asdict() for advice in self.advice]}


@dataclass
class Assessment:
    """This is what listening to a corpus found. With any of `errors`, no usable voice can come of it."""

    matched: Matched
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    concerns: list[Concern] = field(default_factory=list)

    def add(self, concern: Concern) -> None:
        self.concerns.append(concern)
        if concern.finding:
            lines = self.errors if concern.harm == _FATAL else self.warnings
            lines.append(concern.finding)

    def verdict(self, obstacle: HtsError | None = None) -> Verdict:
        """Sum up. An `obstacle` is any other reason for which training could not start."""
        concerns = list(self.concerns)
        if obstacle:
            concerns.append(Concern("config", "", f"Mend this error: {obstacle}", [], _FATAL))
        concerns.sort(key=lambda concern: concern.harm, reverse=True)
        advice = [Advice(each.kind, each.remedy, each.takes) for each in concerns[:_ADVISED]]
        can_make_voice = all(concern.harm < _FATAL for concern in concerns)
        takes = _trusted(self.matched)
        seconds = sum(take.seconds for take in takes)
        ability = "can make a voice" if can_make_voice else "cannot make a usable voice as it is"
        summary = f"This corpus {ability}. It has {_length(seconds)} of usable speech, in {_takes(len(takes))}."
        return Verdict(can_make_voice, summary, len(takes), round(seconds, 1), advice)


def _length(seconds: float) -> str:
    return f"{seconds:.0f} seconds" if seconds < 90 else f"{seconds / 60:.1f} minutes"


def _takes(count: int) -> str:
    return "1 take" if count == 1 else f"{count} takes"


def _trusted(matched: Matched) -> list[Utterance]:
    unmatched = set(matched.unmatched)
    return [take for take in matched.utterances if take.name not in unmatched]


def assess(
    config: Config,
    labels: CorpusLabels,
    corpus: Corpus,
    file_cache: FileCache,
    stages: Stages,
    workers: Workers,
) -> Assessment:
    """Listen to the takes that are to be trained on, and gather all that would harm the voice."""
    takes = usable(corpus.train)
    found = Assessment(Matched(takes, [], [], [], []))
    language_doubt = doubt_about_tag(config.language or "")
    if takes and config.corpus.match_text:
        log.info("comparing the takes with their texts")
        words = labels.labelled.words if labels.labelled else {}
        speakers = _speakers(config, takes, file_cache)
        if len(speakers) > 1 and not config.corpus.speakers:
            found.add(_other_voices(speakers))
        if can_be_matched(takes):
            found.matched = match_takes(takes, speakers, words, file_cache, stages, workers)
            found.warnings += found.matched.warnings
            for concern in _text_concerns(found.matched, takes, labels, file_cache):
                found.add(concern)
        else:
            found.notes.append("the phones' names do not tell how they sound, so no take is matched to its label")
        if config.language and not language_doubt:
            language_doubt = doubt_about_language(config.language, short_enough(takes), words, file_cache)
    if language_doubt:
        found.add(Concern("language", language_doubt, f"Check the language: {language_doubt}", [], _WRONG_LANGUAGE))
    for concern in (*_unreadable(corpus), *_too_little(found.matched)):
        found.add(concern)
    if takes:
        found.concerns += condition_concerns(takes)  # the survey has warned of these
    return found


def _speakers(config: Config, takes: Sequence[Utterance], file_cache: FileCache) -> list[list[Utterance]]:
    """Group the takes by the speakers that the config names, or else by their sound."""
    if not config.corpus.speakers:
        return voices_among(takes, file_cache)
    return list(by_speaker(config.corpus.speakers, takes).values())


def _other_voices(voices: Sequence[Sequence[Utterance]]) -> Concern:
    described = []
    for takes in voices:
        pitch = np.median([take.condition.f0 for take in takes])
        names = some((take.audio.name for take in takes), _NAMED_IN_WARNING)
        described.append(f"one near {pitch:.0f} Hz in {_takes(len(takes))} ({names})")
    remedy = "keep one speaker's takes, or say whose each is with `corpus.speakers`"
    others = [take.name for takes in voices[1:] for take in takes]
    return Concern(
        "speakers",
        f"there seem to be {len(voices)} speakers: {'; '.join(described)}; {remedy}",
        f"Some takes seem to be another speaker's, and the voice would be a blur of them all: {remedy}.",
        others,
        _OTHER_VOICES * len(others) / sum(map(len, voices)),
    )


def _text_concerns(
    matched: Matched,
    takes: Sequence[Utterance],
    labels: CorpusLabels,
    file_cache: FileCache,
) -> Iterator[Concern]:
    """Yield a concern for a shift, for a corpus whose texts do not fit, and for other takes left out."""
    suspects = {*matched.left_out, *matched.unmatched}
    if not suspects:
        return
    is_fatal = bool(matched.unmatched) or not matched.utterances
    shift = find_shift([take for take in takes if take.name in suspects], labels.readers, file_cache)
    shifted = [take.name for take in shift.takes] if shift else []
    if shift:
        finding = f"{shift}; look there for a line or a recording that is missing or doubled"
        harm = _FATAL if is_fatal else _LOST_TAKES * len(shifted) / len(takes)
        yield Concern("shifted_texts", finding, f"Pair the takes anew, since {finding}.", shifted, harm)
    elif is_fatal:
        names = sorted(suspects)
        remedy = "that each text is paired with its own recording, and that `language` is right"
        finding = f"{len(names)} of {_takes(len(takes))} do not seem to say their text: {some(names)}; check {remedy}"
        yield Concern("wrong_texts", finding, f"Most takes do not say their text. Check {remedy}.", names, _FATAL)
        return
    others = sorted(set(matched.left_out).difference(shifted))
    if others:
        remedy = f"Correct the text, or record again, for {_takes(len(others))} in which the two differ."
        yield Concern("wrong_text", "", remedy, others, _LOST_TAKES * len(others) / len(takes))


def _unreadable(corpus: Corpus) -> Iterator[Concern]:
    """Yield a concern for the takes with errors of their own, which have been reported already."""
    names = [name for name, result in corpus.train.items() if isinstance(result, HtsError)]
    if names:
        total = len(corpus.train)
        is_fatal = len(names) == total or Losses(total).are_too_many(len(names))
        harm = _FATAL if is_fatal else _LOST_TAKES * len(names) / total
        remedy = f"Mend or unlist the {_takes(len(names))} that cannot be used, as the errors say."
        yield Concern("unusable", "", remedy, names, harm)


def _too_little(matched: Matched) -> Iterator[Concern]:
    takes = matched.utterances
    seconds = sum(take.seconds for take in takes)
    if not takes or seconds >= _NEARLY * _ENOUGH_SECONDS:
        return
    more = f"about {np.ceil((_ENOUGH_SECONDS - seconds) / seconds * len(takes)):.0f} more takes like these"
    gain = "five minutes make a voice that is clearer, and more like its speaker"
    finding = ""
    if seconds < _LITTLE_SECONDS:
        gain = f"a minute is about the least for a voice that is understood, and {gain}"
        finding = f"there are only {_length(seconds)} of speech, in {_takes(len(takes))}; {gain}"
    harm = _TOO_LITTLE * (1 - seconds / _ENOUGH_SECONDS)
    yield Concern("more_speech", finding, f"Record {more}: {gain}.", [], harm)
