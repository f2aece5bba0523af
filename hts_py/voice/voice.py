"""A voice: a front end, an acoustic model, its postfilters and a vocoder in a row."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from typing import Any, Self, cast

import numpy as np

from hts_py.acoustics.features import Analysis, Features
from hts_py.acoustics.wav import within_full_scale
from hts_py.frontend import FRONT_ENDS, choose_front_end
from hts_py.frontend.base import FrontEnd
from hts_py.frontend.script import Script, WordEdit
from hts_py.frontend.sentences import Sentence, sentences, with_edits
from hts_py.frontend.ssml.detection import is_ssml
from hts_py.frontend.tags import primary_language
from hts_py.labels.babble import KeptBabble
from hts_py.labels.formats import ContextFormat
from hts_py.labels.label import Label
from hts_py.labels.reader import LabelLike, as_label
from hts_py.models import MODELS
from hts_py.models.base import AcousticModel, Speech
from hts_py.models.mixture import MixtureModel
from hts_py.prosody.tunes import OwnScores, Tunes, checked
from hts_py.support.errors import HtsError, prefixed, some
from hts_py.support.files import PathLike
from hts_py.vocoders import VOCODERS
from hts_py.vocoders.base import Vocoder
from hts_py.voice.builtin import voice_file
from hts_py.voice.controls import Controls
from hts_py.voice.file import read_voice, write_voice
from hts_py.voice.htsvoice import is_htsvoice
from hts_py.voice.parameters import generate
from hts_py.voice.phrases import SpokenPhrase, spoken_phrases
from hts_py.voice.streaming import SpeechStream
from hts_py.voice.timeline import Cue, Timeline
from hts_py.voice.whole_sentences import spoken_in_order, whole_sentence

log = logging.getLogger(__name__)
# Any front end can read this, and all its sounds are voiced.
_VOICED_TEXT = "mama nana mimi, nono mama nini nana mimi."
# An unknown word and a number make a front end load all that it may need.
_WARMING_TEXT = "Zorblick, 21."


@dataclass(frozen=True, eq=False)
class Voice:
    """A voice speaks text or labels. It never changes, so threads may share it.

    Methods that speak take the controls of `hts-py synth` by keyword, as `speed=1.2, gv=False`.

    `language` is what the voice speaks, and `context_format` is that of its labels, if it is a
    built-in one. `phones` are those it heard, `training` is a record of how it was made, and
    `babble` is labels to distil an export on. `tunes` are its own scores of intonation.
    """

    front_end: FrontEnd | None = field(repr=False)
    model: AcousticModel = field(repr=False)
    vocoder: Vocoder = field(repr=False)
    language: str | None
    context_format: ContextFormat | None = field(repr=False)
    phones: frozenset[str] = field(repr=False)
    training: Mapping[str, Any] = field(repr=False)
    babble: KeptBabble | None = field(default=None, repr=False, kw_only=True)
    tunes: OwnScores = field(default_factory=dict, repr=False, kw_only=True)
    speakers: Mapping[str, "Voice"] = field(default_factory=dict, repr=False, kw_only=True)

    @classmethod
    def load(cls, path: PathLike, speaker: str | None = None, *, mapped: bool = False) -> Self:
        """Read an `.htspy` file, a mel-cepstral `.htsvoice` or `builtin`; or that `speaker` of an average voice.

        A `mapped` voice loads sooner, but its file must not be written over while it is in use.
        """
        path = voice_file(path)
        if is_htsvoice(path):
            from hts_py.voice.htsvoice_reader import read_htsvoice

            found = read_htsvoice(path)
        else:
            found = read_voice(path, mapped)
        speakers = {name: cls(**own) for name, own in found.pop("speakers", {}).items()}
        with prefixed(path):
            return cls(**found, speakers=speakers).speaker(speaker)

    def speaker(self, name: str | None) -> Self:
        """Return one of the `speakers` of an average voice, or with no name this voice itself."""
        if name is None:
            return self
        if name not in self.speakers:
            known = "it was trained on one alone"
            if self.speakers:
                known = f"its speakers are {some(self.speakers, 50)}"
            raise HtsError(f"the voice has no speaker {name!r}; {known}")
        return cast(Self, self.speakers[name])

    def save(self, path: PathLike) -> None:
        write_voice(path, vars(self))

    @property
    def analysis(self) -> Analysis:
        return self.model.analysis

    @property
    def sample_rate(self) -> int:
        return self.analysis.sample_rate

    def mixed_with(self, others: Iterable[tuple["Voice", float]]) -> Self:
        """Interpolate this voice with others, each with its weight. It takes what is left of 1."""
        weighted = [(other.model, weight) for other, weight in others]
        own_weight = 1 - sum(weight for _, weight in weighted)
        model = MixtureModel.of([(self.model, own_weight), *weighted])
        return replace(self, model=model, vocoder=self.vocoder.without_recordings, speakers={})

    def with_tunes(self, scores: OwnScores) -> Self:
        """Return the voice with other scores of intonation, such as `{"question.rise": 5}`."""
        return replace(self, tunes={**self.tunes, **checked(scores)})

    def tunes_for(self, language: str | None) -> Tunes:
        """Return the scores that text in this language is spoken with."""
        return Tunes.of(self.front_end_for(language).language, self.tunes)

    def generate(self, labels: LabelLike, **controls: Any) -> Speech:
        """Return the parameters that `synthesize` would vocode, already postfiltered."""
        label = as_label(labels)
        self._advise_on(label)
        return self._generate(label, Controls(**controls))

    def _generate(self, label: Label, controls: Controls) -> Speech:
        return generate(self.model, label, controls, self.vocoder_named(controls.vocoder))

    def _advise_on(self, label: Label) -> None:
        """Warn of whatever the voice will say badly in this label."""
        unseen = sorted(set(label.phones) - self.phones)
        if self.phones and unseen:
            why = self.front_end.change_of_version() if self.front_end else ""
            log.warning(
                "%s: the voice never heard %s; the trees pick the nearest sound%s",
                label.source,
                some(unseen),
                why,
            )
        for line in self.model.advice(label):
            log.warning("%s: %s", label.source, line)

    def vocoder_named(self, name: str | None) -> Vocoder:
        """Return that vocoder, with any settings that the voice has for it, or by default its own."""
        if name is None:
            return self.vocoder
        for own in (self.vocoder, self.vocoder.without_recordings):
            if name == VOCODERS.name_of(own):
                return own
        return VOCODERS[name]()

    def vocode(self, features: Features, **controls: Any) -> np.ndarray:
        """Turn the features that `generate` gave into samples between -1 and 1."""
        chosen = Controls(**controls)
        vocoder = self.vocoder_named(chosen.vocoder)
        samples = vocoder.vocode(features, chosen.for_vocoder(self.analysis), self.model.excitation)
        return within_full_scale(samples * 10 ** (chosen.volume / 20))

    def synthesize(self, labels: LabelLike, **controls: Any) -> np.ndarray:
        """Return samples between -1 and 1, from a label file's path or its lines."""
        return self.vocode(self.generate(labels, **controls).features, **controls)

    def stream(
        self,
        text: str | Iterable[str],
        language: str | None = None,
        *,
        jobs: int | None = 1,
        **controls: Any,
    ) -> Iterator[np.ndarray]:
        """Yield each sentence's samples, from text or its lines as they come. SSML comes in chunks.

        With more `jobs`, or None for one a core, a long text is read ahead and shared among processes.
        """
        if isinstance(text, str) and is_ssml(text):
            yield from self.chunks(text, language, **controls)
            return
        chosen = Controls(**controls)
        vocoder = self.vocoder_named(chosen.vocoder)
        speak = partial(whole_sentence, self.model.chosen_by(chosen), vocoder, chosen, self.tunes_for(language))
        yield from spoken_in_order(speak, self._sentences(text, language), jobs)

    def _sentences(self, text: str | Iterable[str] | Script, language: str | None) -> Iterator[Sentence]:
        if isinstance(text, str) and is_ssml(text):
            text = self.read_ssml(text, language)
        for sentence in sentences(self.front_end_for(language), text):
            if sentence.label:
                self._advise_on(sentence.label)
            yield sentence

    def phrases(self, text: str, language: str | None = None, **controls: Any) -> list[SpokenPhrase]:
        """Return each phrase of a text or of SSML, with the bias and range that it is spoken at."""
        chosen = Controls(**controls)
        model = self.model.chosen_by(chosen)
        tunes = self.tunes_for(language)
        spoken = (sentence for sentence in self._sentences(text, language) if sentence.label)
        return [phrase for each in spoken for phrase in spoken_phrases(Timeline.of(each, model, chosen, tunes))]

    def chunks(
        self,
        text: str | Iterable[str] | Script,
        language: str | None = None,
        *,
        on_cue: Callable[[Cue], object] | None = None,
        on_frames: Callable[[float, Features], object] | None = None,
        edits: Mapping[int, WordEdit] | None = None,
        **controls: Any,
    ) -> Iterator[np.ndarray]:
        """Yield short arrays of samples, each made when asked for, from SSML, text or its lines.

        `on_cue` gets each word and mark between the two chunks that meet at its time. `on_frames`
        gets the time of each run of generated frames, and the frames, before their samples come.
        `edits` change the length and the pitch of words, which are numbered from 0.
        """
        chosen = Controls(**controls)
        vocoder = self.vocoder_named(chosen.vocoder)
        stream = SpeechStream(self.model, vocoder, chosen, self.tunes_for(language), on_cue, on_frames)
        for sentence in with_edits(self._sentences(text, language), edits or {}):
            yield from stream.say(sentence)

    def read_ssml(self, text: str, language: str | None = None) -> Script:
        """Parse text as SSML for `chunks`, whether or not it looks like SSML."""
        from hts_py.frontend.ssml.parser import parse_ssml  # plain text starts sooner without it

        usual_f0 = cache(lambda: self.usual_f0(language))
        return parse_ssml(text, self.front_end_for(language).language, usual_f0)

    def usual_f0(self, language: str | None = None) -> float:
        """Return the median F0 of a sentence in this voice, in Hz."""
        [label, *_] = self.front_end_for(language).label_sentences(_VOICED_TEXT)
        features = self._generate(label, Controls(voicing_threshold=0.0)).features
        return float(np.exp(np.nanmedian(features.pitch)))

    def warm_up(self, language: str | None = None, **controls: Any) -> None:
        """Load or start now whatever the first text, number and unknown word would wait for."""
        for reading in self.front_end_for(language).read(_WARMING_TEXT):
            if reading.label:
                speech = self._generate(reading.label, Controls(**controls))
                self.vocode(speech.features, **controls)

    def front_end_for(self, language: str | None) -> FrontEnd:
        """Return the voice's own front end, or one that says another language with its phones."""
        if self.front_end and language in (None, self.front_end.language):
            return self.front_end
        if language is None:
            raise HtsError("this voice has no front end to read text with; name its language, or give it labels")
        if self.front_end and primary_language(language) == primary_language(self.front_end.language):
            # This is another region, with the same lexicon and habits.
            return replace(self.front_end, language=language)
        form = self.context_format or (self.front_end.context_format if self.front_end else None)
        foreign = choose_front_end(language, context_format=form)
        return replace(foreign, known_phones=sorted(self.phones))

    def info(self) -> dict[str, Any]:
        """Return what the voice is made of and how it was trained, fit for JSON."""
        return {
            **asdict(self.analysis),
            "language": self.language,
            "context_format": self.context_format and self.context_format.name,
            "frontend": self.front_end and FRONT_ENDS.name_of(self.front_end),
            "frontend_version": self.front_end and self.front_end.trained_with,
            "model": MODELS.name_of(self.model),
            "vocoder": VOCODERS.name_of(self.vocoder),
            **self.vocoder.describe(),
            "speakers": list(self.speakers),
            "phones": sorted(self.phones),
            **self.model.describe(),
            "tunes": dict(self.tunes),
            "training": dict(self.training),
        }
