"""Choosing the recordings that a hybrid vocoder keeps, and indexing them.

The words are those of `vocoders.store`. A key describes 10 ms of speech, a tile is the stretch of
residual under four keys in a row, and a cell is a k-means cluster of tiles.
"""

import heapq
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hts_py.acoustics.audio import resample
from hts_py.acoustics.features import Features
from hts_py.corpus.aligned import AlignedCorpus, AlignedUtterance
from hts_py.corpus.core import core_of
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.utterances import SHARD
from hts_py.hmm.emissions import add_rows
from hts_py.support.parallel import Workers
from hts_py.support.stages import Result, Stage, Stages, fingerprint
from hts_py.training.residual import MarkedResidual, inverse_filtered, usual_closure
from hts_py.vocoders.base import Vocoder
from hts_py.vocoders.filtering import filter_plan
from hts_py.vocoders.framing import frame_samples, frames_of
from hts_py.vocoders.hybrid import HybridVocoder
from hts_py.vocoders.store import (
    HARMONIC_STEP,
    HARMONICS,
    KEY_SIZE,
    MARK_STEPS,
    NO_CELL,
    TILE_KEYS,
    Store,
    as_bytes,
    companded,
    key_frames,
    keys_of,
    tiles_of,
)
from hts_py.vocoders.world import WorldVocoder

log = logging.getLogger(__name__)
CLOSURE = Stage("closure", 1)
RESIDUALS = Stage("residuals", 1)
STORE = Stage("store", 6)

# Hz. A higher rate holds less speech, for a band above 12 kHz whose noise WORLD makes as well.
_HIGHEST_RATE = 24_000
# Of the envelope that is filtered out. What moves faster stays in the residual.
_SMOOTHING_MS = 5
# Of silence at each end of a take. More gives pauses more tiles, and speech fewer.
_MARGIN_MS = 150
# Keys at each end of a take where no tile lies, so that reading never runs into the next take.
_EDGE_KEYS = 2
# Keys. A take no longer than this is mostly edges, and is not kept.
_SHORTEST_TAKE_KEYS = 4 * (_EDGE_KEYS + TILE_KEYS)
# With less speech, too few tiles fit their targets to improve on WORLD.
_LEAST_SECONDS = 20
# The most speech that is looked through, in budgets. More finds rarer sounds, and takes longer.
_POOL_BUDGETS = 8
# Takes that the speaker's usual glottal closure is measured on. Each is inverse filtered twice.
_CLOSURE_TAKES = 24
# Percentiles of log F0 that count as the speaker's low, usual and high pitch.
_PITCH_PERCENTILES = (2, 50, 98)
# Bytes that the store spends on a key's cell, and on a mark's place and complex harmonics.
_CELL_BYTES = 2
_MARK_BYTES = 4 + 2 * HARMONICS

# Tiles in an average cell. Smaller cells are searched sooner, and miss the best tile more often.
_CELL_TILES = 150
# Cells. Every search measures its distance to all their centroids.
_MOST_CELLS = 1024
# Tiles that k-means is fitted to. More place the centroids better, and take longer.
_FITTED_TILES = 30_000
# Rounds of k-means: a few to tell rare sounds from common ones, and more for the index that is kept.
_COVERING_ROUNDS = 3
_INDEX_ROUNDS = 8
# Tiles in one matrix product, and in one task. They affect only speed and memory.
_BLOCK_TILES = 256
_TASK_TILES = 8000


class _TakeReader(NamedTuple):
    """Cuts a take to its speech, and gives its keys' frames or its residual.

    `hop` is in samples of the recording. `key_samples` is in samples at the store's own `rate`.
    """

    cache: FeatureCache
    hop: int
    rate: int
    key_samples: int

    @classmethod
    def of(cls, cache: FeatureCache) -> "_TakeReader":
        analysis = cache.analysis
        hop = round(frame_samples(analysis))
        rate = min(analysis.sample_rate, _HIGHEST_RATE)
        key_samples = round(key_frames(analysis) * hop * rate / analysis.sample_rate)
        return cls(cache, hop, rate, key_samples)

    def frames(self, aligned: AlignedUtterance) -> tuple[Features, int]:
        """Return a frame for each hop of the speech and its margins, and the sample they start at."""
        analysis = self.cache.analysis
        features = self.cache.load(aligned.utterance)
        margin = _MARGIN_MS / analysis.frame_period_ms
        speech = np.flatnonzero(aligned.is_speech) + aligned.first
        first = max(speech[0] - margin, 0)
        last = min(speech[-1] + margin, len(features.pitch) - 1)

        # A frame period need not be a whole number of samples, so each hop takes the nearest frame.
        period = frame_samples(analysis)
        start = round(first * period)
        hop_starts = np.arange(start, last * period, self.hop)
        frames = frames_of(features, np.rint(hop_starts / period).astype(int))
        deviation = _SMOOTHING_MS / analysis.frame_period_ms
        smoothed = gaussian_filter1d(frames.spectrum, deviation, axis=0, mode="nearest")
        return frames._replace(spectrum=smoothed), start

    def frames_at_keys(self, aligned: AlignedUtterance) -> Features:
        """Return a frame for each key. They are copies, so that the other frames can be freed."""
        step = key_frames(self.cache.analysis)
        frames, _ = self.frames(aligned)
        return Features(*map(np.copy, frames_of(frames, slice(None, -step, step))))

    def residual(self, aligned: AlignedUtterance) -> MarkedResidual:
        """Return the residual with its pitch marks, `key_samples` long for each key."""
        analysis = self.cache.analysis
        frames, start = self.frames(aligned)
        samples = self.cache.samples(aligned.utterance)[start:]
        plan = filter_plan(analysis.sample_rate, self.hop, analysis.alpha)
        residual = inverse_filtered(samples, frames.spectrum, plan)

        step = key_frames(analysis)
        frame_count = len(frames.pitch)
        key_count = (frame_count - 1) // step
        residual = resample(residual, step * self.hop, self.key_samples)
        residual = residual[: key_count * self.key_samples]
        frame_times = np.arange(frame_count) * self.key_samples / step
        marked = MarkedResidual.of(residual, frame_times, frames.f0, self.rate)
        return marked.without_spikes(self.rate)


def train_vocoder(corpus: AlignedCorpus, megabytes: float, stages: Stages, workers: Workers) -> Vocoder:
    """Return the hybrid vocoder with a store of at most this size, or WORLD if there is no store."""
    world = WorldVocoder()
    if not megabytes:
        return world

    closure = _usual_closure(corpus, _TakeReader.of(corpus.cache), stages, workers)

    def build() -> Result:
        store = train_store(corpus, megabytes, closure, stages, workers)
        return Result(*store.to_archive()) if store else Result({}, {})

    result = stages.run(STORE, [corpus.key, megabytes], build)
    if not result.arrays:
        log.info("  a store would hold under %d s of speech, so the voice speaks through WORLD", _LEAST_SECONDS)
        return world
    store = Store.from_archive(result.header, result.arrays)
    log.info("  the voice holds %.0f s of the recordings; vocoder.store_megabytes: 0 leaves them out", store.seconds)
    return HybridVocoder(store, world, is_lean=True)


def train_store(
    corpus: AlignedCorpus, megabytes: float, closure: Result, stages: Stages, workers: Workers
) -> Store | None:
    """Build a store of at most this size, or None if it would hold too little to improve on WORLD."""
    reader = _TakeReader.of(corpus.cache)
    processes = workers.in_processes(len(corpus.utterances))

    # Describe the candidates by their keys, which are relative to the speaker's level and pitch.
    takes = _candidates(corpus, reader, megabytes)
    frames_by_take = list(processes.map_brief(reader.frames_at_keys, takes, SHARD, "reading"))
    log_f0 = np.concatenate([frames.pitch[frames.f0 > 0, 0] for frames in frames_by_take])
    if not len(log_f0):
        return None
    levels = np.concatenate([frames.spectrum[:, 0] for frames in frames_by_take])
    level = round(float(np.median(levels)), 3)
    low, usual, high = np.percentile(log_f0, _PITCH_PERCENTILES).astype(float).round(3).tolist()
    keys = [keys_of(frames, level, (low, usual, high)) for frames in frames_by_take]

    # Choose among them. The budget allows for as many marks as the high pitch has cycles.
    key_seconds = reader.key_samples / reader.rate
    mark_bytes = _MARK_BYTES * key_seconds * np.exp(high)
    key_bytes = reader.key_samples + KEY_SIZE + _CELL_BYTES + mark_bytes
    chosen = _covering(keys, int(megabytes * 1e6 / key_bytes), workers)
    takes = [takes[number] for number in chosen]
    keys = [keys[number] for number in chosen]
    if sum(map(len, keys)) * key_seconds < _LEAST_SECONDS:
        return None

    recordings = replace(corpus, utterances=takes)
    residual, marks, harmonics = _encoded(recordings, reader, closure, stages, processes)
    cells, centroids = _index(keys, _INDEX_ROUNDS, workers)
    return Store(
        reader.rate,
        reader.key_samples,
        level,
        (low, usual, high),
        residual,
        marks,
        harmonics,
        np.concatenate(keys),
        cells,
        centroids,
    )


def _candidates(corpus: AlignedCorpus, reader: _TakeReader, megabytes: float) -> Sequence[AlignedUtterance]:
    """Thin a large corpus evenly to the takes that are looked through. A sample takes a byte."""
    corpus_bytes = corpus.frames / key_frames(corpus.analysis) * reader.key_samples
    pool_bytes = _POOL_BUDGETS * 1e6 * max(megabytes, 1)
    return corpus.utterances[:: int(corpus_bytes / pool_bytes) + 1]


def _usual_closure(corpus: AlignedCorpus, reader: _TakeReader, stages: Stages, workers: Workers) -> Result:
    """Measure the speaker's usual glottal closure on some takes of the core."""
    least_frames = _SHORTEST_TAKE_KEYS * key_frames(corpus.analysis)
    core = core_of([aligned for aligned in corpus.utterances if aligned.is_speech.sum() > least_frames])
    sample = core[:: len(core) // _CLOSURE_TAKES + 1]

    def measure() -> Result:
        closure = usual_closure(list(workers.map(reader.residual, sample, "marking")))
        return Result({"real": closure.real, "imag": closure.imag}, {})

    return stages.run(CLOSURE, replace(corpus, utterances=sample).key, measure)


def _encoded(
    takes: AlignedCorpus, reader: _TakeReader, closure: Result, stages: Stages, workers: Workers
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the takes' residual, marks and harmonics, end to end and coded as a `Store` has them."""
    names = [fingerprint([RESIDUALS.version, closure.key, key])[:32] for key in takes.keys]
    kept = stages.by_take(RESIDUALS, names)

    def encode(aligned: AlignedUtterance) -> list[np.ndarray]:
        residual = reader.residual(aligned).on_closures(complex(**closure.header))
        harmonics = as_bytes(residual.harmonics().view(float) / HARMONIC_STEP)
        return [companded(residual.samples), residual.marks, harmonics]

    def encoded(item: tuple[str, AlignedUtterance]) -> list[np.ndarray]:
        name, aligned = item
        return kept.arrays(name, partial(encode, aligned))

    items = list(zip(names, takes.utterances, strict=True))
    residuals, marks, harmonics = zip(*workers.map(encoded, items, "storing"), strict=True)
    starts = np.cumsum([0, *map(len, residuals)])[:-1]
    places = np.concatenate([own + start for own, start in zip(marks, starts, strict=True)])
    coded_marks = np.rint(places * MARK_STEPS).astype(np.uint32)
    return np.concatenate(residuals), coded_marks, np.concatenate(harmonics)


def _starts_tile(key_count: int) -> np.ndarray:
    """Tell, for each key of a take, whether a tile that starts there keeps clear of the edges."""
    keys_before = np.arange(key_count)
    keys_after = keys_before[::-1]
    return (keys_before >= _EDGE_KEYS) & (keys_after >= _EDGE_KEYS + TILE_KEYS)


def _index(keys: Sequence[np.ndarray], rounds: int, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Sort the tiles of some takes into cells by k-means.

    `keys` has a `(keys, KEY_SIZE)` array for each take. Return the cell of the tile that starts at
    each key, or `NO_CELL`, and the cells' centroids.
    """
    starts_tile = np.concatenate([_starts_tile(len(own)) for own in keys])
    tiles = tiles_of(np.concatenate(keys))[np.flatnonzero(starts_tile)]
    fitted = tiles[:: len(tiles) // _FITTED_TILES + 1]
    cell_count = min(len(tiles) // _CELL_TILES + 1, _MOST_CELLS)
    centroids = fitted[np.linspace(0, len(fitted) - 1, cell_count).astype(int)]
    for _ in range(rounds):
        nearest = _nearest(fitted, centroids, workers)
        counts = np.bincount(nearest, minlength=cell_count)[:, None]
        sums = np.zeros(centroids.shape)
        add_rows(sums, nearest, fitted.astype(np.float64))
        means = as_bytes(sums / np.maximum(counts, 1))
        centroids = np.where(counts > 0, means, centroids)
    cells = np.full(len(starts_tile), NO_CELL, np.int16)
    cells[starts_tile] = _nearest(tiles, centroids, workers)
    return cells, centroids


def _nearest(tiles: np.ndarray, centroids: np.ndarray, workers: Workers) -> np.ndarray:
    """Find each tile's nearest centroid, which is the c with the largest x.c - |c|^2 / 2.

    Sums of products of int8 are exact in float32, so every machine finds the same.
    """
    centres = centroids.astype(np.float32)
    half_norms = (centres**2).sum(axis=1) / 2

    def find(some: np.ndarray) -> np.ndarray:
        blocks = np.array_split(some.astype(np.float32), len(some) // _BLOCK_TILES + 1)
        return np.concatenate([(block @ centres.T - half_norms).argmax(axis=1) for block in blocks])

    tasks = np.array_split(tiles, len(tiles) // _TASK_TILES + 1)
    return np.concatenate(list(workers.locally().map(find, tasks, "indexing")))


def _covering(keys: Sequence[np.ndarray], budget: int, workers: Workers) -> list[int]:
    """Choose the takes to keep, with at most `budget` keys in all.

    The coverage of a choice is the sum, over cells, of the square root of the tiles kept. Takes are
    added greedily by their gain in coverage for each key that they cost. That favours what is rare:
    high and low pitch, uncommon sounds, the ends of sentences.
    """
    lengths = np.array([len(own) for own in keys])
    usable = np.flatnonzero(lengths > _SHORTEST_TAKE_KEYS).tolist()
    if lengths[usable].sum() <= budget:
        return usable

    cells, centroids = _index(keys, _COVERING_ROUNDS, workers)
    cells_by_take = np.split(cells, np.cumsum(lengths)[:-1])
    tile_counts = [np.bincount(own[own != NO_CELL], minlength=len(centroids)) for own in cells_by_take]
    kept = np.zeros(len(centroids))
    chosen = []
    # The queue holds minus each take's last known gain. Gains only fall as the store fills, so a
    # take that still leads once its own is brought up to date is the best.
    queue = [(-np.inf, number) for number in usable]
    while queue:
        _, number = heapq.heappop(queue)
        if lengths[number] > budget:
            continue
        coverage_gain = (np.sqrt(kept + tile_counts[number]) - np.sqrt(kept)).sum()
        gain_per_key = coverage_gain / lengths[number]
        if queue and gain_per_key < -queue[0][0]:
            heapq.heappush(queue, (-gain_per_key, number))
        else:
            chosen.append(number)
            kept += tile_counts[number]
            budget -= lengths[number]
    return sorted(chosen)
