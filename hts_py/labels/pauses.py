"""Editing a label's pauses, since speakers do not always pause where a front end says."""

from dataclasses import replace

import numpy as np

from hts_py.labels.label import QUINPHONE, Label


def pause_context(label: Label, position: int) -> str:
    """A context for a new pause before phone `position`. Fields past the phones are the nearest pause's."""
    count = len(label)
    pauses = np.flatnonzero(label.is_pause)
    inner = pauses[(pauses > 0) & (pauses < count - 1)]
    at_edge = position in (0, count)
    models = inner if len(inner) and not at_edge else pauses
    model = int(models[np.abs(models - position).argmin()]) if len(models) else min(position, count - 1)
    name = label.phones[model] if len(models) and (at_edge or len(inner)) else "pau"
    parts, first = QUINPHONE.match(label.contexts[model]), QUINPHONE.match(label.contexts[0])
    if not parts or not first:
        return name
    padded = (first[1], first[1], *label.phones, first[1], first[1])
    return "{}^{}-{name}+{}={}{rest}".format(*padded[position : position + 4], name=name, rest=parts[6])


def with_possible_pauses(label: Label, may_pause_before: np.ndarray) -> tuple[Label, np.ndarray]:
    """The label, untimed, with a pause at both ends and wherever one may stand; and which phones were added."""
    beside_pause = np.r_[False, label.is_pause] | np.r_[label.is_pause, False]
    wanted = np.r_[True, may_pause_before[1:], True] & ~beside_pause
    contexts, added = [], []
    for position in range(len(label) + 1):
        if wanted[position]:
            contexts.append(pause_context(label, position))
            added.append(True)
        if position < len(label):
            contexts.append(label.contexts[position])
            added.append(False)
    return replace(label, contexts=tuple(contexts), ends=None), np.array(added)


def select(label: Label, keep: np.ndarray) -> Label:
    """Only the phones marked in `keep`. The time of the others goes to the next one kept."""
    kept = np.flatnonzero(keep)
    ends = label.ends and (*(label.ends[index] for index in kept[:-1]), label.ends[-1])
    return replace(label, contexts=tuple(label.contexts[index] for index in kept), ends=ends)


def with_true_neighbours(label: Label) -> Label:
    """The label with each context naming the phones that now stand beside it."""
    parts = [part for context in label.contexts if (part := QUINPHONE.match(context))]
    if len(parts) < len(label):
        return label
    padded = (parts[0][1], parts[0][1], *label.phones, parts[0][1], parts[0][1])
    contexts = ("{}^{}-{}+{}={}".format(*padded[index : index + 5]) + part[6] for index, part in enumerate(parts))
    return replace(label, contexts=tuple(contexts))
