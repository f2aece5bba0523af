"""When everything in a sentence happens: its phones, its breaks, its words and its marks.

A `Manner` is the speed, pitch and volume that markup asks of some words. A `Gap` is the breaks and
marks between two words. Each word's role has `Scores`, which give the sentence its tunes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hts_py.acoustics.features import F0_LIMITS, Features
from hts_py.frontend.script import Break
from hts_py.frontend.sentences import Gap, Sentence
from hts_py.generation.durations import rounded_ends
from hts_py.generation.postfilters import with_held_ends
from hts_py.labels.known_formats import as_phrased
from hts_py.labels.label import Label
from hts_py.labels.pauses import select, with_possible_pauses
from hts_py.models.base import AcousticModel, Prediction
from hts_py.prosody.drawing import edited_shifts, with_contours, with_phrase_values
from hts_py.prosody.intonation import SEMITONES, TimedWords, high_frames, with_bias_and_range, with_endings, word_phones
from hts_py.prosody.tunes import Scores, Tunes
from hts_py.vocoders.base import Vocoder
from hts_py.voice.controls import Controls, within_limits
from hts_py.voice.parameters import ParameterGenerator

# The time from one manner to the next. Shorter may click, and longer spills into the next word.
_GLIDE_SECONDS = 0.02


class Cue(NamedTuple):
    """This tells of a `word` as it is said, or of a `mark` by its name.

    `time` and `duration` are in seconds from the first sample. `start` and `end` are its place in
    the text, in characters. The words of one number share theirs.
    """

    kind: str
    name: str
    time: float
    duration: float
    start: int
    end: int


def silence_of(gap: Gap) -> float | None:
    """Return the seconds of a gap's breaks, or None if it has none."""
    breaks = [part.seconds for part in gap if isinstance(part, Break)]
    return sum(breaks) if breaks else None


def marks_of(gap: Gap, start: float, end: float) -> Iterator[Cue]:
    """Yield the marks of a gap between these times, each as long before `end` as the later breaks."""
    remaining = silence_of(gap) or 0.0
    for part in gap:
        if isinstance(part, Break):
            remaining -= part.seconds
        else:
            yield Cue("mark", part.name, max(end - remaining, start), 0.0, part.start, part.end)


@dataclass(frozen=True, eq=False)
class Timeline:
    """This is a sentence whose durations are settled, and whose frames are yet to be generated.

    `durations` is `(phones, states)` in frames, and `owners` has the word whose manner each phone
    takes. `words` is `(words, 2)`: each word's first phone, and the one after its last. Each word
    has one of `scores`. The speed in `controls` is that of the fastest word.
    """

    sentence: Sentence
    model: AcousticModel
    controls: Controls
    prediction: Prediction
    durations: np.ndarray
    owners: np.ndarray
    words: np.ndarray
    tunes: Tunes
    scores: Sequence[Scores]

    @classmethod
    def of(cls, sentence: Sentence, model: AcousticModel, controls: Controls, tunes: Tunes) -> "Timeline":
        """Time a sentence that has words to say."""
        assert sentence.label
        silences = [silence_of(gap) for gap in sentence.gaps[1:-1]]
        label = with_breaks(sentence.label, word_phones(sentence.label, sentence.words), silences)
        words = word_phones(label, sentence.words)
        prediction = model.predict(label)

        # A pause has the manner of the word before it, or else of the first word.
        words_begun = np.searchsorted(words[:, 0], np.arange(len(label)), "right")
        owners = np.maximum(words_begun - 1, 0)
        speeds = np.array([within_limits("speed", each.speed * controls.speed) for each in sentence.manners])[owners]
        durations = np.zeros((len(label), model.states), np.int64)
        for speed in set(speeds.tolist()):
            at_this_speed = model.durations(prediction, replace(controls, speed=speed))
            durations[speeds == speed] = at_this_speed[speeds == speed]

        scores = [tunes.predict(role, controls.intonation) for role in sentence.roles]
        for number, (first, stop) in enumerate(words):
            length = scores[number].length * (sentence.edits[number].length if sentence.edits else 1)
            if length != 1:
                durations[first:stop] = rounded_ends(length * durations[first:stop])

        for first, stop, seconds in zip(words[:-1, 1], words[1:, 0], silences, strict=True):
            if seconds:
                pause = durations[first:stop]
                frames = 1000 * seconds / model.analysis.frame_period_ms
                durations[first:stop] = rounded_ends(np.full(pause.shape, frames / pause.size))
        fastest = replace(controls, speed=speeds.max())
        return cls(sentence, model, fastest, prediction, durations, owners, words, tunes, scores)

    @cached_property
    def _starts(self) -> np.ndarray:
        """Each phone's first frame, and then the number of frames."""
        return np.append(0, np.cumsum(self.durations.sum(axis=1)))

    @property
    def frames(self) -> int:
        return int(self._starts[-1])

    @property
    def speech(self) -> tuple[int, int]:
        """The first word's first frame, and the frame after the last word."""
        return int(self._starts[self.words[0, 0]]), int(self._starts[self.words[-1, 1]])

    def frames_in(self, seconds: float) -> int:
        """Return how many frames last this long, and one at least."""
        return max(round(1000 * seconds / self.model.analysis.frame_period_ms), 1)

    def cues(self, zero: float, first: int) -> Iterator[Cue]:
        """Yield the cues of its words, and of the marks between them.

        Frame 0 is at the time `zero`, and no frame before `first` is heard.
        """
        word_frames = np.maximum(self._starts[self.words], first)
        times = zero + word_frames * self.model.analysis.frame_period_ms / 1000
        last_end = None
        for number, (start, end) in enumerate(times.tolist()):
            if last_end is not None:
                yield from marks_of(self.sentence.gaps[number], last_end, start)
            word = self.sentence.words[number]
            yield Cue("word", word.text, start, end - start, word.start, word.end)
            last_end = end

    @cached_property
    def timed_words(self) -> TimedWords:
        lengths = np.diff(self._starts)
        return TimedWords(self.prediction.label, self.sentence.words, lengths, self.model.analysis.frame_period_ms)

    @cached_property
    def phrases(self) -> list[range]:
        """The words of each stretch that has a bias and a range of its own."""
        return self.timed_words.phrases([role._replace(ending="") for role in self.sentence.roles])

    def whole(self, vocoder: Vocoder) -> Features:
        """Return all of the sentence's frames at once."""
        generator = self._generator(self.controls, vocoder)
        return Features(generator.track("spectrum"), self.pitch(), generator.track("aperiodicity"))

    def features(self, edges: Sequence[int], vocoder: Vocoder) -> Iterator[Features]:
        """Return the frames from each edge to the next, each piece generated when it is asked for."""
        generator = self._generator(self.controls, vocoder)
        pitch = self.pitch()
        pitch_pieces = (pitch[start:stop] for start, stop in pairwise(edges))
        return map(Features, generator.pieces("spectrum", edges), pitch_pieces, generator.pieces("aperiodicity", edges))

    def pitch(self) -> np.ndarray:
        """Return log F0, `(frames, 1)`: the voice's own, with its tunes, moved by manners and edits."""
        controls = self.controls
        manners = self.sentence.manners
        pitch = self._own_pitch(controls)
        if np.isnan(pitch).all():
            return pitch[:, None]
        if self._has_tunes or any(manner.contour or manner.phrase for manner in manners):
            # Tunes are planned at the voice's own pitch, and the controls then move them with the rest.
            unmoved = replace(controls, pitch_range=1.0, pitch_shift=0.0)
            own = SEMITONES * (pitch if controls == unmoved else self._own_pitch(unmoved))
            pitch = pitch + controls.pitch_range * (self._intoned(own) - own) / SEMITONES
        if any(manner.pitch_shift != 0 or manner.pitch_range != 1 for manner in manners):
            centre = self._own_pitch(replace(controls, pitch_range=0))
            ranges = self._gliding([manner.pitch_range for manner in manners])[:-1]
            shifts = self._gliding([manner.pitch_shift for manner in manners])[:-1]
            pitch = centre + ranges * (pitch - centre) + shifts / SEMITONES
        if self.sentence.edits:
            pitch = pitch + edited_shifts(self.timed_words, self.sentence.edits) / SEMITONES
        return np.clip(pitch, *np.log(F0_LIMITS))[:, None]

    def gains(self) -> np.ndarray:
        """Return the factor on the samples, at each frame and one more."""
        pairs = zip(self.sentence.manners, self.scores, strict=True)
        volumes = self._gliding([manner.volume + scores.volume for manner, scores in pairs])
        return 10 ** ((self.controls.volume + volumes) / 20)

    @property
    def _has_tunes(self) -> bool:
        return any(scores != Scores() for scores in self.scores)

    def _generator(self, controls: Controls, vocoder: Vocoder) -> ParameterGenerator:
        return ParameterGenerator(self.model, self.prediction, self.durations, controls, vocoder)

    def _own_pitch(self, controls: Controls) -> np.ndarray:
        return ParameterGenerator(self.model, self.prediction, self.durations, controls).track("pitch")[:, 0]

    def _intoned(self, pitch: np.ndarray) -> np.ndarray:
        """Give a contour in semitones its tunes, and then whatever markup has set or drawn."""
        timed = self.timed_words
        roles = self.sentence.roles
        pitch = with_endings(pitch, timed, roles, self.scores, self.tunes, self._statement_ends())
        if any((scores.bias, scores.range, scores.accent) != (0, 1, 0) for scores in self.scores):
            by_phrase = [self.scores[words[0]] for words in self.phrases]
            is_held = [roles[words[0]].is_emphasised for words in self.phrases]
            pitch = with_bias_and_range(pitch, timed, self.phrases, by_phrase, is_held)
        pitch = with_phrase_values(pitch, timed, [manner.phrase for manner in self.sentence.manners])
        return with_contours(pitch, timed, [manner.contour for manner in self.sentence.manners])

    def _statement_ends(self) -> dict[int, float]:
        """Return the height at which each question would end as a statement, in semitones."""
        controls = replace(self.controls, pitch_range=1.0, pitch_shift=0.0)
        ends = {}
        for last, statement in self.sentence.statements.items():
            if not statement.label or not self.scores[last].pull:
                continue
            prediction = self.model.predict(statement.label)
            durations = self.model.durations(prediction, controls)
            pitch = ParameterGenerator(self.model, prediction, durations, controls).track("pitch")[:, 0]
            lengths = durations.sum(axis=1)
            timed = TimedWords(statement.label, statement.words, lengths, self.model.analysis.frame_period_ms)
            high = high_frames(pitch, timed, len(statement.words) - 1, self.tunes.question_shape)
            if len(high):
                ends[last] = SEMITONES * pitch[high].mean()
        return ends

    def _gliding(self, by_word: Sequence[float]) -> np.ndarray:
        """Return the words' values at each frame and one more, without sudden steps."""
        by_phone = np.array(by_word, float)[self.owners]
        reach = self.frames_in(_GLIDE_SECONDS / 2)
        width = 2 * reach + 1
        by_frame = with_held_ends(by_phone.repeat(np.diff(self._starts)), reach, reach + 1)
        return np.convolve(by_frame, np.full(width, 1 / width), "valid")


def with_breaks(label: Label, words: np.ndarray, silences: Sequence[float | None]) -> Label:
    """Put a pause wherever two words have a break between them, but none for a break of no length."""
    needs_pause_before = np.zeros(len(label), bool)
    is_kept = np.ones(len(label), bool)
    for first, stop, seconds in zip(words[:-1, 1], words[1:, 0], silences, strict=True):
        if seconds == 0:
            is_kept[first:stop] = False
        elif seconds and first == stop:
            needs_pause_before[stop] = True
    if is_kept.all() and not needs_pause_before.any():
        return label
    with_pauses = with_possible_pauses(select(label, is_kept), needs_pause_before[is_kept])[0]
    return as_phrased(with_pauses)
