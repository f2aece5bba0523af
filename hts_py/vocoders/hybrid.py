"""The hybrid vocoder: the speaker's own excitation, at the generated pitch and envelope.

`HybridStream._advance` takes frames through its steps in order.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from hts_py.acoustics.excitation import BAND_APERIODICITY, MixedExcitation
from hts_py.acoustics.features import Analysis, Features
from hts_py.support.archive import Arrays
from hts_py.support.errors import HtsError
from hts_py.vocoders.base import Vocoder
from hts_py.vocoders.cycles import CycleChain, Mark
from hts_py.vocoders.filtering import BATCH, FilterPlan, FrameFilter, filter_plan, share_above
from hts_py.vocoders.framing import NO_SAMPLES, FramedStream, Tape, as_slice, frame_samples, frames_of, joined
from hts_py.vocoders.pitch_correction import PitchCorrector, log_responses
from hts_py.vocoders.resampling import PlayedMarks, ResampledCycles
from hts_py.vocoders.store import HARMONIC_NUMBERS, HARMONIC_STEP, Store, key_frames, keys_of
from hts_py.vocoders.tiling import TileSearch
from hts_py.vocoders.world import PULSE_REACH, PulsesAndNoise, WorldVocoder

# Hz. From this rate up, a lean vocoder's excitation has half the rate, as its store about has.
_LEAST_HALVED_RATE = 44_100
# Cycles that reach this share of half the sample rate need no filling in, which saves time.
# Recordings hold next to nothing above it.
_WHOLE_BAND = 0.92
_MOST_FRAMES = 1000  # at a time. More saves calls, and takes more memory.
_PADDING_FRAMES = 32  # copies of the last frame at a time, which push out the end of an utterance


@dataclass(frozen=True, eq=False)
class HybridVocoder(Vocoder):
    """Plays the `store`. `world` speaks where nothing there fits, and above the store's band.

    One that `is_lean` filters in shorter transforms, and at a high sample rate plays only noise in
    the upper half of the band. Training makes lean ones. Older voices keep the samples they had.
    """

    # Sharpening the low coefficients darkens a voice, which hides the buzz of pulses.
    # Here there is none to hide.
    own_postfilter = (10, 1.6)

    store: Store | None = None
    world: WorldVocoder = field(default_factory=WorldVocoder)
    is_lean: bool = False

    @property
    def without_recordings(self) -> WorldVocoder:
        return self.world

    def start(self, analysis: Analysis, excitation: MixedExcitation = BAND_APERIODICITY) -> "HybridStream":
        if self.store is None:
            raise HtsError(
                "the hybrid vocoder needs a store of the speaker's recordings, "
                "which this voice lacks; "
                "train it with vocoder.store_megabytes above 0, and do not mix it"
            )
        return HybridStream(self.store, self.world.source(self._plan(analysis), excitation), analysis)

    def _plan(self, analysis: Analysis) -> FilterPlan:
        rate = analysis.sample_rate
        hop = round(frame_samples(analysis))
        can_halve = rate >= _LEAST_HALVED_RATE and rate % 2 == 0 and hop % 2 == 0
        widening = 2 if self.is_lean and can_halve else 1
        return filter_plan(rate // widening, hop // widening, analysis.alpha, widening, self.is_lean)

    def describe(self) -> dict[str, Any]:
        return {"recorded_seconds": round(self.store.seconds, 1) if self.store else 0}

    def to_archive(self) -> tuple[dict[str, Any], Arrays]:
        assert self.store
        header, arrays = self.store.to_archive()
        world_header, _ = self.world.to_archive()
        return {"store": header, "world": world_header, "lean": self.is_lean}, arrays

    @classmethod
    def from_archive(cls, header: Mapping[str, Any], arrays: Arrays) -> Self:
        store = Store.from_archive(header["store"], arrays)
        world = WorldVocoder.from_archive(header["world"], {})
        return cls(store, world, bool(header.get("lean", False)))


class HybridStream(FramedStream):
    """One utterance in the hybrid vocoder.

    It looks ahead by the search's lag, a tile and a pitch cycle. Times and periods are in samples of
    the excitation, whose rate and hop are those of the filter's plan.
    """

    def __init__(self, store: Store, world: PulsesAndNoise, analysis: Analysis) -> None:
        super().__init__(analysis)
        self._store = store
        self._world = world
        self._analysis = analysis
        self._plan = world.plan
        self._search = TileSearch(store)
        self._chain = CycleChain(store, analysis, world.plan.rate, world.plan.hop)
        self._corrector = PitchCorrector()
        self._filter = FrameFilter(world.plan)
        self._excitation = Tape(-world.plan.hop)
        self._frames_seen = 0
        self._last_mark: PlayedMarks | None = None
        # These three start at the first frame that is not yet filtered.
        self._waiting: Features | None = None
        self._world_shares = NO_SAMPLES
        self._bandwidths = NO_SAMPLES

    def render(self, frames: Features, is_last: bool) -> np.ndarray:
        pieces = []
        for first in range(0, len(frames.pitch), _MOST_FRAMES):
            pieces.append(self._advance(frames_of(frames, slice(first, first + _MOST_FRAMES))))
        if is_last:
            padding = frames_of(frames, np.full(_PADDING_FRAMES, -1))
            frames_needed = self._frames_seen + 2
            while self._filter.done < frames_needed:
                pieces.append(self._advance(padding))
        return np.concatenate(pieces)

    def _advance(self, frames: Features) -> np.ndarray:
        """Take more frames through every step, and give the samples that are ready."""
        waiting = joined(self._waiting, frames)
        self._waiting = waiting
        tiles = self._search.push(self._next_keys(frames))
        marks = self._chain.push(frames.f0.tolist(), tiles)
        if not marks:
            return NO_SAMPLES
        played = self._correct_pitch(marks, waiting.spectrum)
        self._write_excitation(played)
        self._filter_until(min(marks[-1].time, played.times[-1]) - PULSE_REACH, waiting)
        return self._filter.take()

    def _next_keys(self, frames: Features) -> np.ndarray:
        """Count these frames, and describe those on which a key falls."""
        step = key_frames(self._analysis)
        first = -self._frames_seen % step
        self._frames_seen += len(frames.pitch)
        keyed = frames_of(frames, slice(first, None, step))
        return keys_of(keyed, self._store.level, self._store.pitch)

    def _correct_pitch(self, marks: list[Mark], cepstra: np.ndarray) -> PlayedMarks:
        """Smooth the marks' lowest harmonics, and move the marks to keep the heard pitch true.

        `cepstra` start at the first frame that is not yet filtered.
        """
        times, sources, periods, world_shares = map(np.array, zip(*marks, strict=True))
        stored = (self._store.harmonics[sources] * HARMONIC_STEP).view(complex)
        wanted = self._corrector.smoothed(stored, periods, world_shares)

        voiced = np.flatnonzero(periods)
        envelopes = self._envelopes_at(times[voiced], cepstra)
        heard = wanted.copy()
        output_periods = self._plan.widening * periods[voiced]
        heard[voiced] *= np.exp(log_responses(envelopes, output_periods, self._analysis.alpha))
        moved_times = self._corrector.moved(times, heard, periods)

        # The store and WORLD's pulses, whose harmonics are all 1, already give part of `wanted`.
        from_store = np.sqrt(1 - world_shares)[:, None] * stored
        from_world = np.sqrt(world_shares)[:, None]
        changes = wanted - from_store - from_world
        # Unvoiced cycles get no change, and nor do harmonics from half the sample rate up.
        changes[periods[:, None] <= 2 * HARMONIC_NUMBERS] = 0
        return PlayedMarks(moved_times, sources, world_shares, changes)

    def _envelopes_at(self, times: np.ndarray, cepstra: np.ndarray) -> np.ndarray:
        """Interpolate the waiting frames' mel-cepstra at these times, which are in samples."""
        frame_numbers, offsets = np.divmod(times, self._plan.hop)
        rows = frame_numbers.astype(np.int64) - self._filter.done
        before = cepstra[rows]
        after = cepstra[rows + 1]
        return before + offsets[:, None] / self._plan.hop * (after - before)

    def _write_excitation(self, marks: PlayedMarks) -> None:
        """Write the store's cycles and WORLD's pulses, up to the last of these marks."""
        if self._last_mark is not None:
            marks = PlayedMarks(*map(np.concatenate, zip(self._last_mark, marks, strict=True)))
        self._last_mark = PlayedMarks(*(column[-1:] for column in marks))
        if len(marks.times) < 2:
            return
        cycles = ResampledCycles(self._store, marks, self._plan.rate, self._plan.widening)
        self._excitation.span(cycles.first, cycles.stop)[:] = cycles.excitation()
        self._world.add_pulses(marks.times[1:], cycles.lengths)

        at_frames = slice(-cycles.first % self._plan.hop, None, self._plan.hop)
        world_shares = cycles.world_shares[at_frames].clip(0, 1)
        self._world_shares = np.append(self._world_shares, world_shares)
        self._bandwidths = np.append(self._bandwidths, cycles.bandwidths(at_frames))

    def _filter_until(self, time: float, waiting: Features) -> None:
        """Filter the `waiting` frames whose windows end by sample `time`, and keep the rest."""
        ready = max(int(time / self._plan.hop) - self._filter.done, 0)
        for first in range(0, ready, BATCH):
            batch = slice(first, min(first + BATCH, ready))
            frames = frames_of(waiting, batch)
            spectra = self._mixed_spectra(frames, self._world_shares[batch], self._bandwidths[batch])
            self._filter.add(spectra, frames.spectrum)
        self._waiting = frames_of(waiting, slice(ready, None))
        self._world_shares = self._world_shares[ready:]
        self._bandwidths = self._bandwidths[ready:]

    def _mixed_spectra(
        self,
        frames: Features,
        world_shares: np.ndarray,
        bandwidths: np.ndarray,
    ) -> np.ndarray:
        """Take the next frames' excitation, as `(frames, bins)` spectra with WORLD's mixed in.

        WORLD has its share of the power up to each frame's bandwidth in Hz, and all above it.
        """
        plan = self._plan
        first = self._filter.done
        stop = first + len(world_shares)
        spectra = plan.spectra(self._excitation.span((first - 1) * plan.hop, stop * plan.hop))
        self._excitation.take((stop - 1) * plan.hop)

        nyquist = plan.rate / 2
        mixed = np.flatnonzero((world_shares > 0) | (bandwidths < _WHOLE_BAND * nyquist))
        if not len(mixed):
            self._world.pass_over(stop)
            return spectra
        hertz = np.linspace(0, nyquist, plan.bins, dtype=np.float32)
        above_band = share_above(hertz, bandwidths[mixed, None])
        world = self._world.spectra(first, frames, mixed)
        world *= np.sqrt(np.maximum(above_band, world_shares[mixed, None]))
        rows = as_slice(mixed)
        spectra[rows] *= np.sqrt(1 - above_band)
        spectra[rows] += world
        return spectra
