"""Declares every setting of a training run, with its default and its range.

docs/reference/config.md says what each does. The presets that `base` can name are in `presets/`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

from hts_py.acoustics.cleaning import Cleaning
from hts_py.corpus.config import AnalysisConfig, CorpusConfig
from hts_py.frontend import choose_front_end
from hts_py.support.errors import HtsError, prefixed
from hts_py.support.files import PathLike
from hts_py.support.settings import Range, load_settings

PRESETS = Path(__file__).with_name("presets")

Passes = Annotated[int, Range(0, 100)]
Factor = Annotated[float, Range(0, 1e6)]


@dataclass(frozen=True)
class TrainingConfig:
    """How the HMMs are shaped, and how many passes of re-estimation each stage makes."""

    states: Annotated[int, Range(1, 15)] = 5  # in each phone
    duration_model: Literal["hsmm", "occupancy"] = "hsmm"
    flat_passes: Annotated[int, Range(1, 100)] = 12
    monophone_passes: Passes = 3
    tied_passes: Passes = 3
    # How far a labelled phone boundary may move. None lets it move freely.
    boundary_tolerance_ms: Annotated[float, Range(0, 1e6)] | None = 0.0
    # A share of the corpus's variance. More guards rare states, and blurs sharp ones.
    variance_floor: Annotated[float, Range(1e-6, 1)] = 0.01


@dataclass(frozen=True)
class MdlFactors:
    """Weights on the description length that a split must repay. Less gives a larger tree."""

    spectrum: Factor = 1.0
    pitch: Factor = 1.0
    aperiodicity: Factor = 4.0  # one frame in four is measured
    duration: Factor = 1.0


@dataclass(frozen=True)
class ClusteringConfig:
    """How decision trees tie the states of different contexts."""

    rounds: Annotated[int, Range(1, 10)] = 2  # of untying and clustering again
    mdl_factor: MdlFactors = field(default_factory=MdlFactors)
    min_frames: Annotated[float, Range(1, 1e6)] = 10.0  # in a stream's leaf
    min_phones: Annotated[float, Range(1, 1e6)] = 5.0  # in a duration leaf
    fields: tuple[str, ...] | None = None  # of the labels, to ask about; None is all


@dataclass(frozen=True)
class BoostingConfig:
    """How the boosted trees on top of the single ones are grown."""

    enabled: bool = True
    rounds: Annotated[int, Range(1, 5000)] = 150
    # The share of its fit that each tree keeps. Less overfits less, and needs more rounds.
    learning_rate: Annotated[float, Range(0.001, 1)] = 0.08
    threshold: Factor = 2.8  # the gain that a split needs, in residual variances
    templates: Annotated[int, Range(1, 20)] = 7  # of the spectrum, in each phone
    timing: bool = True  # whether trees may ask about durations
    max_leaves: Annotated[int, Range(1000, 20_000_000)] = 330_000  # bounds the voice's size
    postfilter: Annotated[float, Range(0, 1)] = 0.85  # strength, on the modulation spectrum


@dataclass(frozen=True)
class ProsodyConfig:
    """How the phrase model of Fukada et al. (1994) is trained, and how it generates."""

    enabled: bool = True
    classes: Literal["rough", "detailed"] = "detailed"
    generation: Literal["targets", "likelihood"] = "likelihood"
    factors: tuple[str, ...] | None = None
    ridge: Factor = 5.0  # draws a rare category's score toward 0


@dataclass(frozen=True)
class VocoderConfig:
    """How much real audio the voice keeps for the hybrid vocoder, and how it sharpens formants."""

    store_megabytes: Annotated[float, Range(0, 200)] = 11.0
    postfilter: Annotated[float, Range(0, 1)] = 0.2


@dataclass(frozen=True)
class Config:
    """A whole config file. Each field that is a dataclass is one of its sections."""

    corpus: CorpusConfig
    base_voice: Literal["auto", "none", "builtin"] | Path = "auto"
    language: str | None = None
    frontend: str | None = None
    lexicon: Path | None = None
    questions: Path | None = None
    cache_dir: Path | None = None
    cleaning: Cleaning = field(default_factory=Cleaning)
    analysis: AnalysisConfig = field(default_factory=AnalysisConfig)
    training: TrainingConfig = field(default_factory=TrainingConfig)
    clustering: ClusteringConfig = field(default_factory=ClusteringConfig)
    boosting: BoostingConfig = field(default_factory=BoostingConfig)
    prosody: ProsodyConfig = field(default_factory=ProsodyConfig)
    vocoder: VocoderConfig = field(default_factory=VocoderConfig)


def load_config(
    path: PathLike,
    overrides: Mapping[str, object] | None = None,
    language: str | None = None,
) -> Config:
    """Read and check a config. `language` stands where the config names none."""
    config = load_settings(Config, path, overrides, PRESETS)
    config = replace(config, language=config.language or language)

    advice = "give the labels or the transcripts"
    if config.corpus.labels is None and config.corpus.transcripts is None:
        raise HtsError(f"{path}: the key corpus.labels is missing; {advice}")
    if config.corpus.labels is not None and config.corpus.transcripts is not None:
        raise HtsError(
            f"{path}: the key corpus.labels and corpus.transcripts are both given; {advice}",
        )

    # A language that nothing can read is refused now, before any work is done.
    if config.corpus.transcripts or config.frontend:
        with prefixed(path):
            choose_front_end(config.language, config.frontend)
    return config
