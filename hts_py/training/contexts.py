"""Choosing the questions that a config and its labels call for."""

from collections.abc import Sequence

import numpy as np

from hts_py.errors import HtsError
from hts_py.labels.hed import read_hed, with_thresholds
from hts_py.labels.label import Label
from hts_py.labels.languages import FORMATS, language_of
from hts_py.labels.questions import QuestionSet
from hts_py.training.config import Config

_PROBED_LABELS = 100


def choose_questions(config: Config, labels: Sequence[Label]) -> QuestionSet:
    """The question file if there is one, else the language's own. The language can be told from the labels."""
    if config.questions:
        questions = with_thresholds(read_hed(config.questions), labels)
        if not any(np.any(questions.answer(part)) for part in (labels[:_PROBED_LABELS], labels)):
            raise HtsError(
                f"{config.questions}: no question matches any label, such as {labels[0].contexts[0][:60]!r}; "
                "a pattern must match a whole label, so it usually needs * at both ends"
            )
        return questions
    language = config.language or language_of(labels[0])
    if language is None:
        raise HtsError(f"{labels[0].source}: not in a built-in context format; name a question file with `questions`")
    for label in labels:
        if not FORMATS[language].fits(label):
            raise HtsError(
                f"{label.source}: not in {FORMATS[language].name}, the context format of language {language}; "
                "correct `language`, or name a question file with `questions`"
            )
    return FORMATS[language].questions(labels)
