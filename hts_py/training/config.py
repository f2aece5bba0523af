"""Every setting of a training run, with its default. docs/config.md says what each does."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from hts_py.training.settings import Range

Rate = Annotated[int, Range(16_000, 48_000)]
Passes = Annotated[int, Range(0, 100)]
Factor = Annotated[float, Range(0, 1e6)]
Hertz = Annotated[float, Range(20, 2000)]


@dataclass(frozen=True)
class CorpusConfig:
    audio: Path
    labels: Path
    train: Path | None = None
    dev: Path | None = None
    root: Path | None = None
    use_label_times: bool = True
    raw_sample_rate: Annotated[int, Range(4000, 384_000)] | None = None


@dataclass(frozen=True)
class AnalysisConfig:
    """What is None is found from the corpus."""

    sample_rate: Rate | None = None
    frame_period_ms: Annotated[float, Range(1, 20)] = 5.0
    order: Annotated[int, Range(4, 127)] | None = None
    alpha: Annotated[float, Range(0, 0.9)] | None = None
    f0_floor: Hertz | None = None
    f0_ceil: Hertz | None = None


@dataclass(frozen=True)
class TrainingConfig:
    states: Annotated[int, Range(1, 15)] = 5
    duration_model: Literal["hsmm", "occupancy"] = "hsmm"
    flat_passes: Annotated[int, Range(1, 100)] = 12
    monophone_passes: Passes = 5
    tied_passes: Passes = 5
    boundary_tolerance_ms: Annotated[float, Range(0, 1e6)] | None = 0.0
    variance_floor: Annotated[float, Range(1e-6, 1)] = 0.01


@dataclass(frozen=True)
class MdlFactors:
    spectrum: Factor = 1.0
    pitch: Factor = 1.0
    aperiodicity: Factor = 1.0
    duration: Factor = 1.0


@dataclass(frozen=True)
class ClusteringConfig:
    rounds: Annotated[int, Range(1, 10)] = 2
    mdl_factor: MdlFactors = field(default_factory=MdlFactors)
    min_frames: Annotated[float, Range(1, 1e6)] = 10.0
    min_phones: Annotated[float, Range(1, 1e6)] = 5.0


@dataclass(frozen=True)
class Config:
    corpus: CorpusConfig
    language: Literal["en", "ja"] | None = None
    questions: Path | None = None
    cache_dir: Path | None = None
    analysis: AnalysisConfig = field(default_factory=AnalysisConfig)
    training: TrainingConfig = field(default_factory=TrainingConfig)
    clustering: ClusteringConfig = field(default_factory=ClusteringConfig)
