"""This module finds the takes of a corpus that do not say their text.

A take may hold the wrong line, skip or add a word, or have a false start. Start at `match_takes`.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hts_py.corpus.core import core_of
from hts_py.corpus.matching.builtin_models import builtin_models, heard
from hts_py.corpus.matching.decoding import WordSequence
from hts_py.corpus.matching.judging import WRONG_TEXT, Judgement, free_match, judge, text_of
from hts_py.corpus.matching.listener import FOLDS, Listener, listen
from hts_py.corpus.matching.phone_models import FRAME_SECONDS
from hts_py.corpus.utterances import CEPSTRA, SHARD, Utterance
from hts_py.frontend.reading import Word
from hts_py.labels.articulation import features
from hts_py.labels.known_formats import format_of
from hts_py.labels.label import PAUSES
from hts_py.support.file_cache import FileCache
from hts_py.support.parallel import Workers
from hts_py.support.stages import Result, Stage, Stages

LISTENING = Stage("listening", 2, is_shared=True)
MATCHING = Stage("matching", 3, is_shared=True)

# A longer take is not judged, since time and memory grow with the square of its length.
_LONGEST_SECONDS = 30.0
# The speech of each speaker that the models learn from. More costs time.
_TRAINING_SECONDS = 300.0
# If a larger share of the takes seems wrong, the pairing or the language is the likelier fault.
_MOST_LEFT_OUT = 0.5
# Fewer takes than this say too little of a speaker for all of them to be condemned together.
_LEAST_TAKES = 4
# Matching needs this share of the phones' names to tell how they sound.
_LEAST_KNOWN_PHONES = 0.8


class Matched(NamedTuple):
    """This is what matching made of a corpus. The last three fields hold names of takes.

    `utterances` are those to train on, and `warnings` has a line on each that is `left_out` or
    `cut`. If most takes seem wrong, none is left out, and those are `unmatched` instead.
    """

    utterances: list[Utterance]
    warnings: list[str]
    left_out: list[str]
    cut: list[str]
    unmatched: list[str]


def _phones(utterances: Sequence[Utterance]) -> list[str]:
    return sorted({phone for utterance in utterances for phone in utterance.label.phones} - PAUSES)


def can_be_matched(utterances: Sequence[Utterance]) -> bool:
    """Tell whether the phones are named in a way that says how they sound."""
    phones = _phones(utterances)
    return sum(bool(features(phone)) for phone in phones) >= _LEAST_KNOWN_PHONES * len(phones)


def short_enough(utterances: Sequence[Utterance]) -> list[Utterance]:
    """List the takes that are judged."""
    return [utterance for utterance in utterances if utterance.seconds <= _LONGEST_SECONDS]


def _first_seconds(utterances: Sequence[Utterance], seconds: float) -> Sequence[Utterance]:
    """Take utterances from the front until they last this long."""
    elapsed = np.cumsum([utterance.seconds for utterance in utterances])
    return utterances[: int(elapsed.searchsorted(seconds)) + 1]


def _identities(utterances: Sequence[Utterance]) -> list[list[str]]:
    return [[utterance.sound, utterance.contexts_digest] for utterance in utterances]


def _judgements(
    utterances: Sequence[Utterance],
    speaker: int,
    file_cache: FileCache,
    stages: Stages,
    workers: Workers,
) -> tuple[list[Judgement], Listener]:
    """Judge one speaker's takes, with models that are adapted to a sample of their core.

    A take is judged again when it changes, and all are when the sample does.
    """
    core = core_of(utterances)
    phones = _phones(core)
    form = format_of(utterances[0].label)
    base = builtin_models().for_phones(phones, form)
    phone_numbers = builtin_models().numbers(phones, _phones(utterances), form)
    by_content = sorted(core, key=lambda utterance: utterance.digest)
    sample = _first_seconds(by_content, _TRAINING_SECONDS)
    fold_of = {utterance.name: index % FOLDS for index, utterance in enumerate(sample)}

    def read(utterance: Utterance) -> tuple[np.ndarray, WordSequence]:
        return utterance.cepstra(file_cache), text_of(utterance.label, phone_numbers)

    def adapt() -> Result:
        takes = list(workers.map_brief(read, sample, SHARD, "reading"))
        return listen(base, takes, workers.locally()).to_result()

    base_digest = hashlib.sha256(base.means.tobytes()).hexdigest()
    inputs = [CEPSTRA.version, base_digest, phones, _identities(sample)]
    adapted = stages.run(_of_speaker(LISTENING, speaker), inputs, adapt)
    listener = Listener.from_result(adapted)

    def judge_one(utterance: Utterance) -> Judgement:
        cepstra, text = read(utterance)
        models = listener.folds[fold_of.get(utterance.name, 0)]
        match = free_match(models, heard(cepstra, listener.warp), text, listener.other_agreement)
        return judge(match, text.word_count)

    def judge_all(indices: list[int]) -> list[Judgement]:
        chosen = [utterances[index] for index in indices]
        return list(workers.in_processes(len(chosen)).map_brief(judge_one, chosen, SHARD, "matching"))

    numbers = [[phone_numbers.get(phone) for phone in utterance.label.phones] for utterance in utterances]
    items = list(zip(_identities(utterances), numbers, strict=True))
    rows = stages.run_each(_of_speaker(MATCHING, speaker), adapted.key, items, judge_all)
    return [Judgement(*row) for row in rows], listener


def _of_speaker(stage: Stage, speaker: int) -> Stage:
    return stage.numbered(speaker + 1) if speaker else stage


def _spans_in_file(utterance: Utterance, cuts: Sequence[Sequence[float]]) -> np.ndarray:
    """Move `(spans, 2)` times from the take without its long silences to its file."""
    shortened = np.array(cuts)
    spans = utterance.cuts.restored(shortened)
    is_at_end = shortened > utterance.seconds - FRAME_SECONDS
    spans[is_at_end] = utterance.info.seconds
    return spans


def match_takes(
    utterances: Sequence[Utterance],
    speakers: Sequence[Sequence[Utterance]],
    words: Mapping[str, Sequence[Word]],
    file_cache: FileCache,
    stages: Stages,
    workers: Workers,
) -> Matched:
    """Leave out the takes that do not say their text, and mend those that can be mended.

    `speakers` has each speaker's takes, and `words` has the words of each label that was made from
    text. Other speech is cut from a take where pauses set it apart and the label has no times.
    """
    by_name: dict[str, Judgement] = {}
    for speaker, takes in enumerate(filter(None, map(short_enough, speakers))):
        judgements, listener = _judgements(takes, speaker, file_cache, stages, workers)
        own = {take.name: each for take, each in zip(takes, judgements, strict=True)}
        if listener.is_lost and len(takes) >= _LEAST_TAKES:
            own = dict.fromkeys(own, Judgement(WRONG_TEXT))
        by_name |= own
    faulty = [name for name, judgement in by_name.items() if judgement.fault]
    if len(faulty) > _MOST_LEFT_OUT * len(utterances):
        return Matched(list(utterances), [], [], [], unmatched=faulty)

    matched = Matched([], [], [], [], [])
    for take in utterances:
        judgement = by_name.get(take.name, Judgement())
        if judgement.cuts and take.label.ends is not None:
            judgement = Judgement("says more than its label")
        if judgement.fault:
            fault = judgement.described(take.label, words.get(take.name, ()))
            matched.warnings.append(f"left out: {take.audio} {fault} ({take.label.source})")
            matched.left_out.append(take.name)
        elif judgement.cuts:
            spans = _spans_in_file(take, judgement.cuts)
            times = " and ".join(f"{start:.1f} to {end:.1f} s" for start, end in spans)
            matched.warnings.append(f"cut: {take.audio} has sound that is not in its text, from {times}")
            matched.cut.append(take.name)
            matched.utterances.append(replace(take, cuts=take.cuts.with_spans(spans.tolist())))
        else:
            matched.utterances.append(take)
    return matched
