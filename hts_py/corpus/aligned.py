"""Utterances with phone times, which every model is trained on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from hts_py.acoustics.edges import excerpt
from hts_py.acoustics.features import Analysis, Features
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.utterances import SHARD, Utterance
from hts_py.hmm.chain import with_room
from hts_py.labels.deflated import DeflatedLabel
from hts_py.labels.known_formats import as_phrased
from hts_py.labels.label import Label
from hts_py.labels.pauses import select
from hts_py.support.errors import HtsError
from hts_py.support.parallel import Workers, batches
from hts_py.support.shards import ShardedTables, sharded_tables
from hts_py.support.stages import fingerprint

R = TypeVar("R")
LARGE_SHARD = 64  # utterances, where a shard's result is large however few they are
_MOST_HELD_OUT = 200


class Excerpt(NamedTuple):
    """Frames `first` to `stop` of the cached features at this address."""

    address: str
    first: int
    stop: int

    def features(self, cache: FeatureCache) -> Features:
        return excerpt(cache.read(self.address), self.first, self.stop)


@dataclass(frozen=True, eq=False)
class AlignedUtterance:
    """The phones that were spoken, and their ends, counted from frame `first` of the recording.

    `label_ends` are the label's own. In `phone_ends` they are moved so that each state has a frame.
    """

    utterance: Utterance
    label: Label
    first: int
    label_ends: np.ndarray
    phone_ends: np.ndarray

    @classmethod
    def of(cls, utterance: Utterance, label: Label, frame_period_ms: float, states: int) -> "AlignedUtterance":
        unspoken = label.is_pause & (np.diff(label.end_frames(frame_period_ms), prepend=0) == 0)
        unspoken[[0, -1]] = False
        if unspoken.any() or label.contexts != utterance.label.contexts:
            label = DeflatedLabel.of(as_phrased(select(label, ~unspoken)))
        ends = np.minimum(label.end_frames(frame_period_ms), int(utterance.seconds * 1000 / frame_period_ms) + 1)
        lengths = np.diff(ends, prepend=0)
        lead, tail = (max(states - int(lengths[edge]), 0) * bool(label.is_pause[edge]) for edge in (0, -1))
        ends += lead
        ends[-1] += tail
        if ends[-1] < states * len(label):
            raise HtsError(f"{label.source}: its {len(label)} phones need {states * len(label)} frames, not {ends[-1]}")
        return cls(utterance, label, -lead, ends, with_room(ends, states))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.label_ends, prepend=0)

    @property
    def is_speech(self) -> np.ndarray:
        """For each frame."""
        return ~self.label.is_pause.repeat(self.lengths)

    def excerpt(self, cache: FeatureCache) -> Excerpt:
        return Excerpt(cache.address(self.utterance), self.first, self.first + int(self.phone_ends[-1]))

    def features(self, cache: FeatureCache) -> Features:
        return self.excerpt(cache).features(cache)


class UtteranceRows(NamedTuple):
    """An utterance, with its own rows of some arrays that have one for each of the corpus's phones."""

    aligned: AlignedUtterance
    rows: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class AlignedCorpus:
    """Aligned utterances, and where their features are. An array "by phone" has a row for each of their phones."""

    utterances: Sequence[AlignedUtterance]
    cache: FeatureCache

    @property
    def analysis(self) -> Analysis:
        return self.cache.analysis

    @cached_property
    def labels(self) -> list[Label]:
        return [aligned.label for aligned in self.utterances]

    @cached_property
    def spans(self) -> list[slice]:
        """Each utterance's rows in an array by phone."""
        bounds = np.cumsum([0, *map(len, self.labels)])
        return list(map(slice, bounds[:-1], bounds[1:]))

    @cached_property
    def frames(self) -> int:
        return sum(int(aligned.phone_ends[-1]) for aligned in self.utterances)

    @cached_property
    def phones(self) -> list[str]:
        return sorted({phone for label in self.labels for phone in label.phones})

    @cached_property
    def key(self) -> str:
        """A digest of the features, the phones and their times."""
        rows = ([self.cache.key(a.utterance), a.label.phones, a.first, a.label_ends.tolist()] for a in self.utterances)
        return fingerprint(list(map(fingerprint, rows)))

    @property
    def is_held_out(self) -> np.ndarray:
        """Which utterances are kept from the trial models that choices are made with. Final models learn from all."""
        step = max(10, len(self.utterances) // _MOST_HELD_OUT)
        return np.arange(len(self.utterances)) % step == step - 1

    @property
    def is_phone_held_out(self) -> np.ndarray:
        return self.is_held_out.repeat(list(map(len, self.labels)))

    def with_rows(self, by_phone: Mapping[str, np.ndarray]) -> list[UtteranceRows]:
        pairs = zip(self.utterances, self.spans, strict=True)
        return [UtteranceRows(aligned, {k: rows[span] for k, rows in by_phone.items()}) for aligned, span in pairs]

    def shards(self, by_phone: Mapping[str, np.ndarray], size: int = SHARD) -> list[Sequence[UtteranceRows]]:
        """Their size is fixed, so that sums are made in one order whatever the workers."""
        return batches(self.with_rows(by_phone), size)

    def tabulate(
        self,
        function: Callable[[Sequence[UtteranceRows]], tuple[Mapping[str, np.ndarray], R]],
        tables: ShardedTables,
        workers: Workers,
        title: str,
        **by_phone: np.ndarray,
    ) -> list[R]:
        """For each shard, the function gives its rows of some `tables`, which go to disk, and a result."""

        def run(job: tuple[int, Sequence[UtteranceRows]]) -> R:
            found, result = function(job[1])
            for name, rows in found.items():
                tables.write(name, job[0], rows)
            return result

        return list(workers.map(run, list(enumerate(self.shards(by_phone, LARGE_SHARD))), title))

    def tables(self, folder: Path) -> AbstractContextManager[ShardedTables]:
        """Room for tables by phone, for as long as a `with` block lasts."""
        return sharded_tables(folder, [sum(map(len, labels)) for labels in batches(self.labels, LARGE_SHARD)])

    def map(
        self, function: Callable[[UtteranceRows], R], workers: Workers, title: str, **by_phone: np.ndarray
    ) -> Iterator[R]:
        """The function's result for each utterance in turn."""
        return workers.map_brief(function, self.with_rows(by_phone), SHARD, title)
