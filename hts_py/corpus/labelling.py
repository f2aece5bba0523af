"""This module makes labels from a corpus's texts, with a front end. Start at `label_transcripts`."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from hts_py.corpus.labels import Readers, find_labels, labels_from_json, labels_to_json
from hts_py.corpus.pairing import AUDIO_SUFFIXES, files_by_name, read_list
from hts_py.corpus.transcripts import Transcript, holds_sentences, read_transcripts
from hts_py.frontend import FRONT_ENDS
from hts_py.frontend.base import FrontEnd, label_of
from hts_py.frontend.kana import label_kana
from hts_py.frontend.lexicon import Lexicon, WatchedLexicon
from hts_py.frontend.reading import Word
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError, some
from hts_py.support.files import PathLike
from hts_py.support.parallel import Workers, or_error
from hts_py.support.stages import Stage, Stages, fingerprint

log = logging.getLogger(__name__)
LABELLING = Stage("labelling", 5, is_shared=True)
PHRASING = Stage("phrasing", 3, is_shared=True)
# A worker reads this many texts at a time. More send fewer messages, and share work less evenly.
_BATCH_TEXTS = 50
# A message names at most this many guessed words.
_LISTED_WORDS = 50


def _label_or_raise(result: Label | HtsError) -> Label:
    if isinstance(result, HtsError):
        raise result
    return result


class Labelled(NamedTuple):
    """This holds, by name, each text's untimed label or why there is none, and its words.

    `front_end` has learnt from those words.
    """

    front_end: FrontEnd
    labels: Mapping[str, Label | HtsError]
    words: Mapping[str, Sequence[Word]]
    warnings: list[str]

    @property
    def readers(self) -> Readers:
        return {name: partial(_label_or_raise, result) for name, result in self.labels.items()}

    def choice(self) -> str:
        """Say in a line what the labels were made by."""
        if not self.words:
            return "labels are made from the kana and their accents"
        front_end = self.front_end
        reader = f"the front end {FRONT_ENDS.name_of(front_end.in_effect())} ({front_end.version()})"
        if front_end.lexicon:
            reader += ", after the lexicon"
        return f"text in {front_end.language} is read by {reader}"

    def report(self) -> None:
        log.info("%s", self.choice())
        for warning in self.warnings:
            log.warning("%s", warning)

    def guesses(self) -> Iterator[str]:
        """Yield a line on each way in which words were guessed, with the commonest words first."""
        by_origin: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for words in self.words.values():
            for word in words:
                if word.is_guessed:
                    by_origin[word.origin][word.text] += 1
        for origin, counts in sorted(by_origin.items()):
            listed = some((text for text, _ in counts.most_common()), _LISTED_WORDS)
            yield f"words whose phones were guessed ({origin}), which a lexicon can mend: {listed}"


def front_end_key(front_end: FrontEnd) -> list[object]:
    """List all that decides how a front end reads, for the key of a stage."""
    settings = front_end.to_archive()[0]
    lexicon = fingerprint(front_end.lexicon.text)
    return [FRONT_ENDS.name_of(front_end), settings, lexicon, front_end.version()]


def _lexicon_entries(lexicon: Lexicon, words: Sequence[str]) -> list[list[str]]:
    """List each of these words that the lexicon has, followed by its entry."""
    if not lexicon:
        return []
    entries = []
    for word in words:
        entry = lexicon.get(word)
        if entry:
            entries.append([word, *entry])
    return entries


def _read(front_end: FrontEnd, text: str, place: str) -> dict[str, Any]:
    """Read one text, and note which words were looked up in the lexicon and what it had for them."""
    lexicon = WatchedLexicon(source=front_end.lexicon)
    label: Label | HtsError
    found: dict[str, Any]
    try:
        reading = replace(front_end, lexicon=lexicon).read_utterance(text, place)
        label = label_of(reading, place)
        found = {"words": reading.words, "warnings": reading.warnings}
    except HtsError as error:
        label = error
        found = {"words": (), "warnings": ()}
    found["label"] = labels_to_json([label], [place])[0]
    found["asked"] = sorted(lexicon.asked)
    found["entries"] = _lexicon_entries(lexicon, found["asked"])
    return found


def _label_of_kana(row: Transcript) -> Label:
    return label_kana(row.cells["kana"], row.cells["accent"], row.place)


def label_transcripts(
    path: PathLike,
    front_end: FrontEnd,
    workers: Workers,
    stages: Stages | None = None,
    learns_from: Callable[[str], bool] | None = None,
    only: Collection[str] | None = None,
    audio: PathLike | None = None,
) -> Labelled:
    """Label every transcript, or `only` those with these names.

    If there is a folder of `audio`, a text with no recording in it is not read, and has an error
    for its label.

    With `stages`, a text is read again only if it has changed, or an entry that it needs in the
    lexicon. The front end learns from the names that `learns_from` picks, and all the labels are
    then made again with what it has learnt.
    """
    rows = read_transcripts(path, front_end.language)
    wanted = [name for name in rows if only is None or name in only]
    recorded = rows.keys() if audio is None else files_by_name(audio, AUDIO_SUFFIXES).keys()
    names = [name for name in wanted if name in recorded]
    unrecorded: dict[str, Label | HtsError] = {
        name: HtsError(f"{rows[name].place}: has no recording") for name in wanted if name not in recorded
    }
    first_row = next(iter(rows.values()))
    if "kana" in first_row.cells:
        from_kana = {name: or_error(_label_of_kana, rows[name]) for name in names}
        return Labelled(front_end, from_kana | unrecorded, {}, [])
    places = [rows[name].place for name in names]
    texts = [rows[name].cells["text"] for name in names]

    def for_each(
        stage: Stage,
        reader: FrontEnd,
        items: Sequence[object],
        compute_one: Callable[[int], Any],
        **options: Any,
    ) -> Any:
        """Compute a result for the index of each item, unless the stage has kept one."""

        def compute(indices: Sequence[int]) -> list[Any]:
            return list(workers.map_brief(compute_one, indices, _BATCH_TEXTS, stage.name))

        if stages is None:
            return compute(range(len(items)))
        key = front_end_key(replace(reader, lexicon=Lexicon()))
        return stages.run_each(stage, key, items, compute, **options)

    def read(index: int) -> dict[str, Any]:
        return _read(front_end, texts[index], places[index])

    def has_same_entries(reading: dict[str, Any]) -> bool:
        return reading["entries"] == _lexicon_entries(front_end.lexicon, reading["asked"])

    readings = for_each(LABELLING, front_end, texts, read, holds=has_same_entries)
    words = [list(map(Word.from_json, reading["words"])) for reading in readings]
    labels = labels_from_json([reading["label"] for reading in readings], places)
    words_by_name = dict(zip(names, words, strict=True))
    taught = [words_by_name[name] for name in names if learns_from and learns_from(name)]
    learnt = front_end.knowing_words(taught) if taught else front_end

    def relabel(index: int) -> Any:
        label = labels[index]
        if isinstance(label, Label):
            label = learnt.relabelled(words[index], label)
        return labels_to_json([label], [places[index]])[0]

    if learnt != front_end:
        labels = labels_from_json(for_each(PHRASING, learnt, readings, relabel), places)
    warnings = []
    for place, reading in zip(places, readings, strict=True):
        warnings += [f"{place}: {line}" for line in reading["warnings"]]
    labels_by_name = dict(zip(names, labels, strict=True)) | unrecorded
    return Labelled(learnt, labels_by_name, words_by_name, warnings)


def given_labels(
    labels: PathLike | None,
    transcripts: PathLike | None,
    front_end: FrontEnd | None,
    workers: Workers,
    listing: PathLike | None = None,
    audio: PathLike | None = None,
) -> tuple[Readers, PathLike]:
    """Find the labels that a command was given, or make them from transcripts, and say where from."""
    if (labels is None) == (transcripts is None):
        raise HtsError("give either the recordings' labels or their transcripts")
    language = front_end.language if front_end else None
    if labels is not None and not holds_sentences(labels, language):
        return find_labels(labels), labels
    path = transcripts or labels or ""
    if front_end is None:
        raise HtsError(f"{path}: this voice has no front end to read text with; give it labels")
    only = set(read_list(listing)) if listing else None
    labelled = label_transcripts(path, front_end, workers, only=only, audio=audio)
    labelled.report()
    return labelled.readers, path
