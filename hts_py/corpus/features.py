"""This module analyses a corpus, and caches each recording's features by content and settings."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hts_py.acoustics.features import Analysis, Features
from hts_py.acoustics.melcepstrum import bark_alpha
from hts_py.acoustics.pitch import speaker_f0_range, sure_f0
from hts_py.acoustics.world import LOWEST_RATE, analyse
from hts_py.corpus.config import AnalysisConfig
from hts_py.corpus.core import core_of
from hts_py.corpus.utterances import Utterance, voice_rate
from hts_py.support.errors import HtsError
from hts_py.support.file_cache import CHECKSUM_BYTES, FileCache
from hts_py.support.parallel import Workers, or_error
from hts_py.support.stages import Result, Stage, Stages, fingerprint

log = logging.getLogger(__name__)
F0_RANGE = Stage("f0-range", 3)
ANALYSIS = Stage("analysis", 3)
# The F0 range is found from this much speech. More would catch rarer extremes, and cost time.
_RANGE_SECONDS = 150
# The F0 ceiling must be at least this many times the floor.
_LEAST_F0_RATIO = 1.5


def _f0_range(utterances: Sequence[Utterance], stages: Stages, workers: Workers) -> Sequence[float]:
    """Find the speaker's F0 floor and ceiling in Hz, from a sample of the corpus's core."""
    utterances = core_of(utterances)
    share = min(1.0, _RANGE_SECONDS / sum(utterance.seconds for utterance in utterances))
    # The sample is chosen by content, so that editing a file hardly changes it.
    by_content = sorted(utterances, key=lambda utterance: utterance.digest)
    sample = by_content[: round(share * len(utterances)) + 1]

    def track(utterance: Utterance) -> np.ndarray:
        return sure_f0(utterance.samples(LOWEST_RATE), LOWEST_RATE)

    def find() -> Result:
        results = workers.attempt(track, sample, "tracking")
        tracks = (f0 for f0 in results if not isinstance(f0, HtsError))
        return Result({"range": speaker_f0_range(tracks)}, {})

    return stages.run(F0_RANGE, [utterance.sound for utterance in sample], find).header["range"]


def _default_order(rate: int) -> int:
    """A wider band needs more mel-cepstra for the same detail."""
    return 49 if rate <= LOWEST_RATE else 59


def settle_analysis(
    given: AnalysisConfig, utterances: Sequence[Utterance], stages: Stages, workers: Workers
) -> Analysis:
    """Complete the config's settings, by finding from the corpus whatever it leaves open."""
    rate = voice_rate(given, utterances)
    floor = given.f0_floor
    ceil = given.f0_ceil
    if floor is None or ceil is None:
        found_floor, found_ceil = _f0_range(utterances, stages, workers)
        floor = floor or found_floor
        ceil = ceil or found_ceil
    if ceil < _LEAST_F0_RATIO * floor:
        raise HtsError(
            f"analysis.f0_ceil ({ceil:g} Hz) must be at least {_LEAST_F0_RATIO} times analysis.f0_floor ({floor:g} Hz)"
        )
    order = given.order or _default_order(rate)
    alpha = bark_alpha(rate) if given.alpha is None else given.alpha
    return Analysis(rate, given.frame_period_ms, order, alpha, floor, ceil, given.method)


@dataclass(frozen=True)
class FeatureCache:
    """This keeps each recording's features on disk, so that training reads one at a time.

    A file has a float32 row for each frame: the mel-cepstra, log F0, and the bands' aperiodicity.
    """

    folder: Path
    analysis: Analysis

    @cached_property
    def _settings(self) -> str:
        return fingerprint([ANALYSIS.version, vars(self.analysis)])[:16]

    def key(self, utterance: Utterance) -> str:
        return f"{utterance.sound[:32]}-{self._settings}"

    def path(self, utterance: Utterance) -> Path:
        return self._path(self.key(utterance))

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.f32"

    def has(self, utterance: Utterance) -> bool:
        """Say whether the utterance's features are cached and undamaged."""
        path = self.path(utterance)
        if not path.exists():
            return False
        is_whole = bool(FileCache(self.folder).get(path.name))
        if not is_whole:
            log.warning("%s: its cached features are damaged, and are made again", utterance.audio)
        return is_whole

    def samples(self, utterance: Utterance) -> np.ndarray:
        """Read the cleaned speech, which may pass full scale.

        Frame t of its features is centred on t frame periods.
        """
        return utterance.samples(self.analysis.sample_rate)

    def _analyse(self, utterance: Utterance) -> HtsError | None:
        samples = or_error(self.samples, utterance)
        if isinstance(samples, HtsError):
            return samples
        rows = np.hstack(analyse(samples, self.analysis)).astype("<f4")
        FileCache(self.folder).put(self.path(utterance).name, rows.tobytes())
        return None

    def load(self, utterance: Utterance) -> Features:
        return self.read(self.address(utterance))

    def address(self, utterance: Utterance) -> str:
        """Give all that `read` needs, which is far less to send than the utterance."""
        return self.key(utterance)

    def read(self, address: str) -> Features:
        try:
            data = memoryview(self._path(address).read_bytes())
        except OSError as error:
            raise HtsError(
                f"{error.filename}: the cached features are gone, or not on storage that this worker shares; run again"
            ) from error
        pitch_column = self.analysis.order + 1
        width = pitch_column + 1 + self.analysis.bands
        rows = np.frombuffer(data[:-CHECKSUM_BYTES], "<f4").reshape(-1, width)
        spectrum = rows[:, :pitch_column]
        pitch = rows[:, pitch_column : pitch_column + 1]
        aperiodicity = rows[:, pitch_column + 1 :]
        return Features(spectrum, pitch, aperiodicity)

    def fill(self, utterances: Sequence[Utterance], workers: Workers) -> list[Utterance | HtsError]:
        """Analyse what is not cached.

        A bad recording comes back as its error, but a failed write stops the run.
        """
        missing = [utterance for utterance in utterances if not self.has(utterance)]
        log.info("  %d cached, %d to analyse", len(utterances) - len(missing), len(missing))
        errors = workers.in_processes(len(missing)).map(self._analyse, missing, "analysing")
        failed = {}
        for utterance, error in zip(missing, errors, strict=True):
            if error:
                failed[utterance.name] = error
        return [failed.get(utterance.name, utterance) for utterance in utterances]
