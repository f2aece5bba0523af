"""A config's labels, whether given or made from text, and the front end that the voice is to keep."""

from typing import NamedTuple

from hts_py.corpus.aligned import AlignedCorpus
from hts_py.corpus.labelling import Labelled, label_transcripts
from hts_py.corpus.labels import Readers, find_labels
from hts_py.corpus.pairing import read_list
from hts_py.corpus.transcripts import holds_sentences
from hts_py.frontend import choose_front_end, find_front_end
from hts_py.frontend.base import FrontEnd
from hts_py.frontend.process import stop_idle_programs
from hts_py.labels.formats import ContextFormat
from hts_py.labels.rich import RICH
from hts_py.support.errors import HtsError
from hts_py.support.parallel import Workers
from hts_py.support.stages import Stages
from hts_py.training.config import Config


class CorpusLabels(NamedTuple):
    """`labelled` is None unless they were made from text."""

    readers: Readers
    labelled: Labelled | None = None

    def notes(self) -> list[str]:
        return [self.labelled.choice(), *self.labelled.guesses()] if self.labelled else []

    def warnings(self) -> list[str]:
        return self.labelled.warnings if self.labelled else []


def corpus_labels(
    config: Config, workers: Workers, stages: Stages | None = None, front_end: FrontEnd | None = None
) -> CorpusLabels:
    corpus = config.corpus
    texts = corpus.transcripts
    if texts is None and corpus.labels and holds_sentences(corpus.labels, config.language):
        if not config.language:
            raise HtsError(f"{corpus.labels}: its .lab files hold sentences, not phones; name their `language`")
        texts = corpus.labels
    if texts is None:
        return CorpusLabels(find_labels(corpus.labels or ""))
    listed, held_out = (set(read_list(path)) if path else set() for path in (corpus.train, corpus.dev))
    front_end = front_end or choose_front_end(config.language, config.frontend, config.lexicon)
    only = listed | held_out if listed else None
    labelled = label_transcripts(texts, front_end, workers, stages, lambda name: name not in held_out, only)
    stop_idle_programs()
    return CorpusLabels(labelled.readers, labelled)


def voice_front_end(
    config: Config, labels: CorpusLabels, corpus: AlignedCorpus, form: ContextFormat | None, is_derived: bool
) -> FrontEnd | None:
    """One whose labels the trees can answer: any, if they ask only about phones and words."""
    language = (form and form.language) or config.language or ("und" if config.lexicon else None)
    if labelled := labels.labelled:
        names = [aligned.utterance.name for aligned in corpus.utterances]
        spoken = ((labelled.words[name], label) for name, label in zip(names, corpus.labels, strict=True))
        front_end = labelled.front_end.knowing_pauses(spoken) if labelled.words else labelled.front_end
    elif config.frontend or (language and is_derived):
        # A lexicon for phone-only labels is in their phones, which a front end with a fixed set would change.
        front_end = choose_front_end(language, config.frontend, config.lexicon, RICH if config.lexicon else None)
    elif form and find_front_end(language, form):
        front_end = choose_front_end(language, None, config.lexicon, form)
    else:
        return None
    return front_end
