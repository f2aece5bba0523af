"""Runs requests for speech within the limits, taking turns on a few threads.

Work is done a chunk at a time, and only when the chunk is awaited. So a short request never waits
for the whole of a long one, and a client that leaves, or does not read, costs nothing more.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Generic, Self, TypeVar

import numpy as np

from hts_py.frontend.roles import RoleReader
from hts_py.frontend.script import Script
from hts_py.frontend.sentences import sentences
from hts_py.frontend.ssml.detection import is_ssml
from hts_py.serving.catalogue import Catalogue
from hts_py.serving.cores import Core, Cores
from hts_py.serving.limits import Limits
from hts_py.support.errors import NothingToSay
from hts_py.voice.controls import Controls
from hts_py.voice.streaming import SpeechStream
from hts_py.voice.timeline import Timeline, silence_of
from hts_py.voice.voice import Voice

T = TypeVar("T")
# Generous lengths of speech, in seconds. Larger ones have more texts timed before they are spoken,
# and smaller ones have more of them cut short at the limit.
_SECONDS_A_LETTER = 0.1  # a lower-case letter of prose takes about 0.07
_SECONDS_A_SIGN = 0.5  # a digit, a capital or an ideograph may be a whole word
_SILENCE_SECONDS = 0.25  # stands for a text with no words; more would hold up the rest of a reply


def _generous_seconds(text: str) -> float:
    """Guess, without reading it, the longest that a text could take at the usual speed."""
    return sum(_SECONDS_A_LETTER if c.islower() or c == " " else _SECONDS_A_SIGN for c in text)


@dataclass
class _ThreadedIterator(Generic[T]):
    """An asynchronous iterator, each of whose items is made in one of a job's threads."""

    job: "Job"
    items: Iterator[T]

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        item = await self.job.run(lambda: next(self.items, None))
        if item is None:
            raise StopAsyncIteration
        return item


class Job:
    """A job is one request. Its text may come in parts, which all count toward the limits."""

    def __init__(self, voice: Voice, limits: Limits, threads: Executor, core: Core | None = None) -> None:
        self.voice = voice
        self.rate = voice.sample_rate
        self.limits = limits
        self.seconds = 0.0  # of speech made so far
        self._characters = 0  # of text taken so far
        self._threads = core.threads if core else threads
        self._core = core

    async def run(self, work: Callable[[], T]) -> T:
        """Do some work in a thread, so that the event loop stays free."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def in_turns(self, items: Iterator[T]) -> _ThreadedIterator[T]:
        """Make each item in a thread, letting other requests in between."""
        return _ThreadedIterator(self, items)

    def check_room_for(self, text: str) -> None:
        """Refuse a text that, with the parts before it, is over the limit."""
        if self._characters + len(text) > self.limits.characters:
            raise self.limits.too_much_text()

    async def chunks(
        self,
        text: str,
        controls: Mapping[str, Any],
        ssml: bool | None = None,
        **listeners: Any,
    ) -> Iterator[np.ndarray]:
        """Return the chunks of `Voice.chunks`, held to the limits.

        Unless `ssml` says, the text shows whether it is SSML.
        """
        script = await self._admitted(text, Controls(**controls), ssml)
        if self._core and not listeners:
            return self._counted(self._core.chunks(self.voice, script, controls))
        return self._counted(self.voice.chunks(script, **listeners, **controls))

    async def chunks_or_silence(
        self,
        text: str,
        controls: Mapping[str, Any],
        ssml: bool | None = None,
    ) -> Iterator[np.ndarray]:
        """Return the `chunks`, or a short silence for a text with no words, such as `---`.

        A chat client sends a reply in parts, and may drop the rest if one is refused. An empty
        text is still refused, and so are words of which none can be read.
        """
        try:
            chunks = await self.chunks(text, controls, ssml)
            first = await self.run(lambda: next(chunks, None))
        except NothingToSay:
            if not text or await self.run(lambda: self._has_unread_words(text)):
                raise
            first = None
        if first is None:
            return self._counted([np.zeros(round(_SILENCE_SECONDS * self.rate), np.float32)])
        return chain([first], chunks)

    async def chunks_of_part(self, text: str, ssml: bool | None) -> Iterator[np.ndarray]:
        """Return the chunks of the next part of a text, with the pause that it has in the whole."""
        script = await self._admitted(text, Controls(), ssml)
        read = sentences(self.voice.front_end_for(None), script, self._roles_of_parts)
        return self._counted(chain.from_iterable(map(self._stream_of_parts.say, read)))

    @cached_property
    def _roles_of_parts(self) -> RoleReader:
        return RoleReader(self.voice.front_end_for(None).language)

    @cached_property
    def _stream_of_parts(self) -> SpeechStream:
        return SpeechStream(self.voice.model, self.voice.vocoder, Controls(), self.voice.tunes_for(None), None, None)

    def _has_unread_words(self, text: str) -> bool:
        readings = self.voice.front_end_for(None).read(text)
        unread = "".join(reading.typed(word) for reading in readings for word in reading.unread)
        return any(map(str.isalnum, unread))

    async def _admitted(self, text: str, controls: Controls, ssml: bool | None) -> Script | list[str]:
        """Count a text toward the limits, and return it as a voice takes it.

        Speech that may pass the limit is timed first, so that it is refused and not cut short.
        """
        self.check_room_for(text)
        self._characters += len(text)
        script: Script | list[str] = [text]
        if ssml is None:
            ssml = is_ssml(text)
        if ssml:
            script = await self.run(lambda: self.voice.read_ssml(text))
        longest = _generous_seconds(text) / controls.speed
        if isinstance(script, Script) or self.seconds + longest > self.limits.seconds:
            expected = self.seconds
            async for seconds in self.in_turns(self._lengths(script, controls)):
                expected += seconds
                if expected > self.limits.seconds:
                    raise self.limits.too_much_speech()
        return script

    def _lengths(self, script: Script | list[str], controls: Controls) -> Iterator[float]:
        """Yield the seconds that each sentence will take, from its durations alone.

        Pauses that the speech leaves out are counted too.
        """
        model = self.voice.model.chosen_by(controls)
        tunes = self.voice.tunes_for(None)
        for sentence in sentences(self.voice.front_end_for(None), script):
            frames = Timeline.of(sentence, model, controls, tunes).durations.sum() if sentence.label else 0
            outer_gaps = list(sentence.gaps)
            del outer_gaps[1:-1]
            breaks = sum(silence_of(gap) or 0.0 for gap in outer_gaps)
            yield frames * model.analysis.frame_period_ms / 1000 + breaks

    def _counted(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Pass chunks on, and stop at the limit in case the estimate fell short."""
        for chunk in chunks:
            self.seconds += len(chunk) / self.rate
            if self.seconds > self.limits.seconds:
                raise self.limits.too_much_speech()
            yield chunk


@dataclass
class Service:
    """Holds what all protocols share. It is used from the event loop's thread alone."""

    catalogue: Catalogue
    limits: Limits
    threads: Executor
    cores: Cores | None = None  # for requests that overlap
    active: int = 0  # requests that hold a place

    @contextmanager
    def job(self, voice: Voice) -> Iterator[Job]:
        """Hold one of the places for requests until the block ends."""
        if self.active >= self.limits.requests:
            raise self.limits.too_many_requests()
        core = self.cores.least_busy(self.active + 1) if self.cores and self.active else None
        self.active += 1
        if core:
            core.jobs += 1
        try:
            yield Job(voice, self.limits, self.threads, core)
        finally:
            self.active -= 1
            if core:
                core.jobs -= 1
