"""WORLD's synthesis (Morise et al. 2016): pulses and noise through each frame's filter."""

import numpy as np

from hts_py.acoustics.excitation import BAND_APERIODICITY, MixedExcitation
from hts_py.acoustics.features import Analysis, Features
from hts_py.vocoders.base import Vocoder
from hts_py.vocoders.filtering import BATCH, FilterPlan, FrameFilter, filter_plan
from hts_py.vocoders.framing import FramedStream, Tape, as_slice, frame_samples, frames_of, joined

# Samples each side of a pulse that falls between two. More keeps more treble, and is slower.
PULSE_REACH = 8
_LOOK_AHEAD_FRAMES = 2  # a frame's window reaches the next frame, and a pulse a little further


class WorldVocoder(Vocoder):
    """Speaks from the features alone, with nothing recorded."""

    def start(self, analysis: Analysis, excitation: MixedExcitation = BAND_APERIODICITY) -> "WorldStream":
        plan = filter_plan(analysis.sample_rate, round(frame_samples(analysis)), analysis.alpha)
        return WorldStream(self.source(plan, excitation), analysis)

    def source(self, plan: FilterPlan, excitation: MixedExcitation) -> "PulsesAndNoise":
        """Make the excitation for one utterance, which the hybrid vocoder also draws on."""
        return PulsesAndNoise(plan, excitation)


class PulsesAndNoise:
    """WORLD's excitation. Pulses are added first, and frames are then taken in their order."""

    def __init__(self, plan: FilterPlan, excitation: MixedExcitation) -> None:
        self._excitation = excitation
        self.plan = plan
        self._pulses = Tape(-self.plan.hop)

    def add_pulses(self, places: np.ndarray, periods: np.ndarray) -> None:
        """Add band-limited pulses at these rising places. Places and periods are in samples.

        Each is a windowed sinc of height sqrt(period), so that the train has unit power.
        """
        taps = np.arange(1 - PULSE_REACH, PULSE_REACH + 1)
        samples = np.floor(places).astype(np.int64)[:, None] + taps
        offsets = samples - places[:, None]
        window = np.cos(np.pi * offsets / (2 * PULSE_REACH))
        shapes = np.sqrt(periods)[:, None] * np.sinc(offsets) * window
        start = self._pulses.start
        is_due = samples >= start
        if is_due.any():
            tape = self._pulses.span(start, int(samples[-1, -1]) + 1)
            np.add.at(tape, samples[is_due] - start, shapes[is_due].astype(np.float32))

    def spectra(self, first: int, frames: Features, chosen: np.ndarray) -> np.ndarray:
        """Take the frames numbered from `first`, and give the `chosen` ones' excitation.

        The result is `(chosen, bins)`: noise where a frame is unvoiced, and else the mix of pulses
        and noise that its third stream asks for.
        """
        plan = self.plan
        stop = first + len(frames.pitch)
        spectra = plan.noise(first + chosen)
        voiced_rows = np.flatnonzero(frames.f0[chosen])
        if len(voiced_rows):
            voiced_frames = chosen[voiced_rows]
            aperiodicity = frames.aperiodicity[voiced_frames]
            output_rate = plan.widening * plan.rate
            pulse_gains, noise_gains = self._excitation.gains(aperiodicity, output_rate, plan.output_bins)
            train = self._pulses.span((first - 1) * plan.hop, stop * plan.hop)
            pulses = plan.spectra(train, voiced_frames)
            pulses *= pulse_gains[:, : plan.bins]
            rows = as_slice(voiced_rows)
            pulses += spectra[rows] * noise_gains[:, : plan.bins]
            spectra[rows] = pulses
        self.pass_over(stop)
        return spectra

    def pass_over(self, stop: int) -> None:
        """Forget the pulses that only frames before number `stop` would need."""
        self._pulses.take((stop - 1) * self.plan.hop)


class _PulseTrain:
    """Places a pulse wherever the integral of F0 passes a whole number of cycles.

    F0 glides across unvoiced frames, so the train is known only up to `known_frame`, the latest
    voiced one.
    """

    def __init__(self, source: PulsesAndNoise, rate: int) -> None:
        self._source = source
        self._hop = source.plan.hop
        self._rate = rate
        self._frames_seen = 0
        self.known_frame = 0
        self._known_f0 = 0.0
        self._known_cycles = 0.0

    def extend(self, f0: np.ndarray, is_last: bool) -> None:
        """Take the next frames' F0 in Hz, and add the pulses that can now be placed."""
        voiced_frames = self._frames_seen + np.flatnonzero(f0)
        voiced_f0 = f0[f0 > 0]
        self._frames_seen += len(f0)
        if self._known_f0:
            voiced_frames = np.append(self.known_frame, voiced_frames)
            voiced_f0 = np.append(self._known_f0, voiced_f0)
        if not len(voiced_frames):
            return
        stop = self._frames_seen if is_last else voiced_frames[-1] + 1
        frames = np.arange(self.known_frame, stop)
        contour = np.interp(frames, voiced_frames, voiced_f0)

        cycles_in_hop = (contour[1:] + contour[:-1]) * self._hop / (2 * self._rate)
        cycles = np.cumsum(np.append(self._known_cycles, cycles_in_hop))
        whole_cycles = np.arange(max(np.ceil(cycles[0]), 1), cycles[-1])
        pulse_frames = np.interp(whole_cycles, cycles, frames)
        periods = self._rate / np.interp(pulse_frames, frames, contour)
        self._source.add_pulses(pulse_frames * self._hop, periods)

        self.known_frame = int(frames[-1])
        self._known_f0 = contour[-1]
        self._known_cycles = cycles[-1]


class WorldStream(FramedStream):
    """One utterance in the WORLD vocoder.

    It looks two frames ahead, and at the end of a voiced stretch as far as the next.
    """

    def __init__(self, source: PulsesAndNoise, analysis: Analysis) -> None:
        super().__init__(analysis)
        self._source = source
        self._filter = FrameFilter(source.plan)
        self._pulses = _PulseTrain(source, analysis.sample_rate)
        self._waiting: Features | None = None

    def render(self, frames: Features, is_last: bool) -> np.ndarray:
        self._pulses.extend(frames.f0, is_last)
        frames = joined(self._waiting, frames)
        ready = len(frames.pitch) if is_last else self._count_ready(frames)
        pieces = []
        for first in range(0, ready, BATCH):
            batch = frames_of(frames, slice(first, min(first + BATCH, ready)))
            spectra = self._source.spectra(self._filter.done, batch, np.arange(len(batch.pitch)))
            self._filter.add(spectra, batch.spectrum)
            pieces.append(self._filter.take())
        self._waiting = frames_of(frames, slice(ready, None))
        pieces.append(self._filter.take(is_last))
        return np.concatenate(pieces)

    def _count_ready(self, waiting: Features) -> int:
        """Count the frames before the first voiced one whose pulses are not all placed yet."""
        last_complete = self._pulses.known_frame - _LOOK_AHEAD_FRAMES - self._filter.done
        voiced = np.flatnonzero(waiting.f0)
        incomplete = voiced[voiced > last_complete]
        if len(incomplete):
            return int(incomplete[0])
        return len(waiting.pitch)
