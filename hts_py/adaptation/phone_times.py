"""Phone times from a flat start that the base guides, as a few sentences cannot find their own."""

from collections.abc import Sequence

import numpy as np

from hts_py.acoustics.windows import WINDOWS
from hts_py.corpus.core import core_of
from hts_py.corpus.utterances import Utterance
from hts_py.labels.label import Label
from hts_py.models.clustered import ClusteredModel

# Utterances that a speaker's averages are taken from. More are steadier, and are all held in memory.
_SAMPLED_UTTERANCES = 40
# Instances of a phone that the base's spectra are averaged over. More only take longer.
_MOST_CONTEXTS = 200


def sample_of(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Choose some of the core by content, so that editing a file hardly changes the choice."""
    return sorted(core_of(utterances), key=lambda utterance: utterance.digest)[:_SAMPLED_UTTERANCES]


def phone_means(base: ClusteredModel, labels: Sequence[Label]) -> dict[str, np.ndarray]:
    """Average the base's spectra over each phone's contexts, as `(states, windows, mel-cepstra)`.

    Monophones that start from these find their way better than the base's own leaves do, which
    expect its speaker.
    """
    trees, gaussians = base.parts["spectrum"]
    leaves = trees.leaves(base.questions.answer(labels))
    phones = np.array([phone for label in labels for phone in label.phones])
    means = {}
    for phone in set(phones.tolist()):
        own_leaves = leaves[phones == phone][:_MOST_CONTEXTS]
        means[phone] = gaussians.mean[own_leaves].mean(axis=0).reshape(base.states, len(WINDOWS), -1)
    return means
