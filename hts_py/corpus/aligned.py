"""These are utterances with phone times, which every model is trained on."""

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
# A shard has this many utterances where its result is large however few they are. More cost memory.
LARGE_SHARD = 64
# One utterance in this many is held out of trial models. Holding out more would leave less to learn from.
_HELD_OUT_STEP = 10
# A large corpus holds out only about this many utterances, which are enough to make choices by.
_MOST_HELD_OUT = 200


class Excerpt(NamedTuple):
    """These are frames `first` to `stop` of the cached features at this address."""

    address: str
    first: int
    stop: int

    def features(self, cache: FeatureCache) -> Features:
        return excerpt(cache.read(self.address), self.first, self.stop)


def _as_spoken(utterance: Utterance, label: Label, frame_period_ms: float) -> Label:
    """Drop the inner pauses that have no length, and fit the contexts to the pauses that remain."""
    lengths = np.diff(label.end_frames(frame_period_ms), prepend=0)
    is_unspoken = label.is_pause & (lengths == 0)
    is_unspoken[[0, -1]] = False
    if is_unspoken.any() or label.contexts != utterance.label.contexts:
        return DeflatedLabel.of(as_phrased(select(label, ~is_unspoken)))
    return label


@dataclass(frozen=True, eq=False)
class AlignedUtterance:
    """These are the phones that were spoken, and their ends, counted from frame `first`.

    `label_ends` are the label's own. In `phone_ends` they are moved so that each state has a frame.
    """

    utterance: Utterance
    label: Label
    first: int
    label_ends: np.ndarray
    phone_ends: np.ndarray

    @classmethod
    def of(
        cls,
        utterance: Utterance,
        label: Label,
        frame_period_ms: float,
        states: int,
    ) -> "AlignedUtterance":
        """Convert a timed label to frames.

        A pause at either end that is too short for its states is extended beyond the recording.
        """
        label = _as_spoken(utterance, label, frame_period_ms)
        recorded_frames = int(utterance.seconds * 1000 / frame_period_ms) + 1
        ends = np.minimum(label.end_frames(frame_period_ms), recorded_frames)
        shortfall = np.maximum(states - np.diff(ends, prepend=0), 0)
        lead = int(shortfall[0]) if label.is_pause[0] else 0
        tail = int(shortfall[-1]) if label.is_pause[-1] else 0
        ends += lead
        ends[-1] += tail
        needed = states * len(label)
        if ends[-1] < needed:
            problem = f"its {len(label)} phones need {needed} frames, not {ends[-1]}"
            raise HtsError(f"{label.source}: {problem}")
        return cls(utterance, label, -lead, ends, with_room(ends, states))

    @property
    def lengths(self) -> np.ndarray:
        """Give each phone's frames, by the label's own times."""
        return np.diff(self.label_ends, prepend=0)

    @property
    def is_speech(self) -> np.ndarray:
        """Mark each frame that is not in a pause."""
        return ~self.label.is_pause.repeat(self.lengths)

    def excerpt(self, cache: FeatureCache) -> Excerpt:
        stop = self.first + int(self.phone_ends[-1])
        return Excerpt(cache.address(self.utterance), self.first, stop)

    def features(self, cache: FeatureCache) -> Features:
        return self.excerpt(cache).features(cache)


class UtteranceRows(NamedTuple):
    """This is an utterance, with its own rows of some arrays by phone."""

    aligned: AlignedUtterance
    rows: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class AlignedCorpus:
    """These are aligned utterances, and the cache of their features.

    An array "by phone" has a row for each phone of each utterance, in order.
    """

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
        """Give each utterance's rows in an array by phone."""
        bounds = np.cumsum([0, *map(len, self.labels)])
        return list(map(slice, bounds[:-1], bounds[1:]))

    @cached_property
    def frames(self) -> int:
        return sum(int(aligned.phone_ends[-1]) for aligned in self.utterances)

    @cached_property
    def phones(self) -> list[str]:
        return sorted({phone for label in self.labels for phone in label.phones})

    @cached_property
    def keys(self) -> list[str]:
        """Hash each utterance's features, phones and times."""
        digests = []
        for aligned in self.utterances:
            features = self.cache.key(aligned.utterance)
            ends = aligned.label_ends.tolist()
            digests.append(fingerprint([features, aligned.label.phones, aligned.first, ends]))
        return digests

    @cached_property
    def key(self) -> str:
        return fingerprint(self.keys)

    @property
    def contexts_keys(self) -> list[str]:
        """Hash each utterance's contexts, which `keys` leaves out."""
        return [fingerprint(label.contexts) for label in self.labels]

    @property
    def is_held_out(self) -> np.ndarray:
        """Mark the utterances that are kept from the trial models, which choices are made with.

        The final models learn from all.
        """
        step = max(_HELD_OUT_STEP, len(self.utterances) // _MOST_HELD_OUT)
        return np.arange(len(self.utterances)) % step == step - 1

    @property
    def is_phone_held_out(self) -> np.ndarray:
        return self.is_held_out.repeat(list(map(len, self.labels)))

    def with_rows(self, by_phone: Mapping[str, np.ndarray]) -> list[UtteranceRows]:
        """Give each utterance its own rows of these arrays."""
        found = []
        for aligned, span in zip(self.utterances, self.spans, strict=True):
            own = {name: rows[span] for name, rows in by_phone.items()}
            found.append(UtteranceRows(aligned, own))
        return found

    def shards(
        self,
        by_phone: Mapping[str, np.ndarray],
        size: int = SHARD,
    ) -> list[Sequence[UtteranceRows]]:
        """Batch the utterances. The size is fixed, so that sums have one order whatever the workers."""
        return batches(self.with_rows(by_phone), size)

    def tabulate(
        self,
        function: Callable[[Sequence[UtteranceRows]], tuple[Mapping[str, np.ndarray], R]],
        tables: ShardedTables,
        workers: Workers,
        title: str,
        **by_phone: np.ndarray,
    ) -> list[R]:
        """Fill `tables` on disk, shard by shard, and return each shard's further result.

        The function gives a shard's rows of each table by name, and that result.
        """

        def run(job: tuple[int, Sequence[UtteranceRows]]) -> R:
            number, shard = job
            found, result = function(shard)
            for name, rows in found.items():
                tables.write(name, number, rows)
            return result

        jobs = list(enumerate(self.shards(by_phone, LARGE_SHARD)))
        return list(workers.map(run, jobs, title))

    def tables(self, folder: Path) -> AbstractContextManager[ShardedTables]:
        """Make room for tables by phone, for as long as a `with` block lasts."""
        phones_by_shard = [sum(map(len, labels)) for labels in batches(self.labels, LARGE_SHARD)]
        return sharded_tables(folder, phones_by_shard)

    def map(
        self,
        function: Callable[[UtteranceRows], R],
        workers: Workers,
        title: str,
        **by_phone: np.ndarray,
    ) -> Iterator[R]:
        """Yield the function's result for each utterance in turn."""
        return workers.map_brief(function, self.with_rows(by_phone), SHARD, title)
