"""The recordings and labels that a config names."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from hts_py.acoustics.audio import AudioInfo, audio_info
from hts_py.errors import HtsError, some
from hts_py.labels.label import TICKS_PER_SECOND, Label
from hts_py.labels.reader import read_label
from hts_py.pairing import AUDIO_SUFFIXES, LABEL_SUFFIXES, files_by_name, pair, read_list
from hts_py.parallel import Workers
from hts_py.training.config import CorpusConfig

T = TypeVar("T")
log = logging.getLogger(__name__)
_LENGTH_MISMATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Utterance:
    name: str
    audio: Path
    info: AudioInfo
    digest: str
    label: Label


class Losses:
    """Utterances left out. Training goes on without them, unless over a tenth of the corpus is lost."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.reasons: list[str] = []

    def keep(self, results: Iterable[T | HtsError]) -> list[T]:
        """The good results, once every bad one is named."""
        kept: list[T] = []
        errors: list[str] = []
        for result in results:
            if isinstance(result, HtsError):
                errors.append(str(result))
            else:
                kept.append(result)
        self.reasons += errors
        if not kept or len(self.reasons) > max(self.total / 10, 1):
            listed = "".join(f"\n  {reason}" for reason in self.reasons)
            raise HtsError(f"{len(self.reasons)} of {self.total} utterances cannot be used; mend or unlist:{listed}")
        for error in errors:
            log.warning("left out: %s", error)
        return kept


def read_corpus(config: CorpusConfig, workers: Workers) -> tuple[list[Utterance], Losses]:
    """The training utterances. Those of the dev list are never among them."""
    audio, labels = files_by_name(config.audio, AUDIO_SUFFIXES), files_by_name(config.labels, LABEL_SUFFIXES)
    listed = read_list(config.train) if config.train else None
    held_out = set(read_list(config.dev)) if config.dev else set()
    if overlap := held_out.intersection(listed or ()):
        log.warning("left out of training, as %s lists them too: %s", config.dev, some(sorted(overlap)))
    names, strays = pair(audio, labels, listed)
    for stray in strays:
        log.warning("left out: %s", stray)
    if not (names := [name for name in names if name not in held_out]):
        raise HtsError(f"no training recording in {config.audio} has a label of the same name in {config.labels}")

    def read(name: str) -> Utterance:
        label, info = read_label(labels[name]), audio_info(audio[name], config.raw_sample_rate)
        label = label if config.use_label_times else label.without_times()
        seconds = label.ends[-1] / TICKS_PER_SECOND if label.ends else info.seconds
        if abs(seconds - info.seconds) > _LENGTH_MISMATCH_SECONDS:
            raise HtsError(
                f"{label.source}: lasts {seconds:.2f} s but its recording {info.seconds:.2f} s; "
                "if the times are not this recording's, set corpus.use_label_times to false"
            )
        return Utterance(name, audio[name], info, hashlib.sha256(audio[name].read_bytes()).hexdigest(), label)

    losses = Losses(len(names))
    return losses.keep(workers.attempt(read, names, "reading")), losses


def commonest_rate(utterances: Sequence[Utterance]) -> int:
    return Counter(utterance.info.rate for utterance in utterances).most_common(1)[0][0]
