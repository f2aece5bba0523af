"""What a voice keeps of its corpus so that it can be exported without it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hts_py.corpus.aligned import AlignedCorpus
from hts_py.labels.babble import KeptBabble, sample_to_keep
from hts_py.labels.formats import ContextFormat
from hts_py.labels.label import Label
from hts_py.models.base import AcousticModel
from hts_py.models.clustered import ClusteredModel
from hts_py.support.parallel import Workers
from hts_py.vocoders.world import WorldVocoder
from hts_py.voice.controls import Controls
from hts_py.voice.parameters import generate

# The most utterances that are spoken to find their peaks. More is steadier, and slows training.
_PEAK_UTTERANCES = 20
# Full scale is this factor above this percentile of those peaks. More clips less, and is quieter.
_PEAK_MARGIN = 1.7
_PEAK_PERCENTILE = 90

_SINGLE_TREES = Controls(boost=False)


class ExportAids(NamedTuple):
    """These are labels to distil an export on, and the least dB to turn it down by."""

    babble: KeptBabble | None
    headroom_db: float


def export_aids(
    corpus: AlignedCorpus, model: ClusteredModel, form: ContextFormat | None, workers: Workers
) -> ExportAids:
    labels = corpus.labels
    babble = partial(KeptBabble.of, sample_to_keep(labels), form, model.questions.derived)
    some_labels = labels[:: len(labels) // _PEAK_UTTERANCES + 1]
    headroom = partial(_headroom_db, some_labels, model.chosen_by(_SINGLE_TREES))
    return ExportAids(*workers.in_processes(len(labels)).together(babble, headroom, title="finishing"))


def _headroom_db(labels: Sequence[Label], model: AcousticModel) -> float:
    """Return the headroom that real sentences need, as an export may be tried only on made-up ones."""
    peaks = []
    for label in labels:
        features = generate(model, label, _SINGLE_TREES).features
        peaks.append(np.abs(WorldVocoder().vocode(features, model.analysis)).max())
    excess = max(_PEAK_MARGIN * float(np.percentile(peaks, _PEAK_PERCENTILE)), 1)
    return round(20 * float(np.log10(excess)), 1)
