"""The context-dependent models of a voice."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hts_py.acoustics.windows import WINDOWS, with_deltas
from hts_py.acoustics.world import Analysis, Features
from hts_py.clustering.trees import Tied
from hts_py.hmm.gaussians import Layout, Observations
from hts_py.labels.questions import QuestionSet

STREAMS = Features._fields
ALIGNING_STREAMS = ("spectrum", "pitch")  # aperiodicity is trained, but has no say in alignment
GV_STREAMS = ("spectrum", "pitch")


def layouts(analysis: Analysis, states: int) -> dict[str, Layout]:
    """The layout of each stream, of a phone's state durations, and of each global variance."""
    return {
        "spectrum": Layout(1, len(WINDOWS) * (analysis.order + 1), False),
        "pitch": Layout(len(WINDOWS), 1, True),
        "aperiodicity": Layout(1, len(WINDOWS) * analysis.bands, False),
        "duration": Layout(states, 1, False),
        "spectrum_gv": Layout(1, analysis.order + 1, False),
        "pitch_gv": Layout(1, 1, False),
    }


def observe(features: Features, layout: Mapping[str, Layout], streams: Iterable[str]) -> dict[str, Observations]:
    return {name: Observations.of(with_deltas(getattr(features, name)), layout[name]) for name in streams}


@dataclass(frozen=True, eq=False)
class ContextModel:
    """`parts` has the keys of `layouts`. A stream has a tree for each state, and any other part has one."""

    questions: QuestionSet
    parts: Mapping[str, Tied]

    @property
    def states(self) -> int:
        return len(self.parts["spectrum"].trees.roots)

    def without_unused_questions(self) -> "ContextModel":
        used = np.unique(np.concatenate([part.trees.nodes[:, 0] for part in self.parts.values()]))
        parts = {name: part._replace(trees=part.trees.renumbered(used)) for name, part in self.parts.items()}
        return ContextModel(self.questions.subset(used), parts)
