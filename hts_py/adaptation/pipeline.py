"""The whole way from a base voice and a prepared corpus to an adapted voice."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from hts_py.acoustics.features import Analysis
from hts_py.adaptation.base import Base
from hts_py.adaptation.conversion import converted
from hts_py.adaptation.phone_times import phone_means, sample_of
from hts_py.adaptation.questions import inherited_questions
from hts_py.adaptation.recipe import AdaptingRecipe
from hts_py.corpus.aligned import AlignedCorpus
from hts_py.corpus.config import AnalysisConfig
from hts_py.corpus.core import core_of
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.speakers import by_speaker
from hts_py.corpus.utterances import voice_rate
from hts_py.models.state_trees import StateTreeModel
from hts_py.support.errors import HtsError, some
from hts_py.support.stages import Stage, announced
from hts_py.training.bases import speaks
from hts_py.training.phone_times import PhoneTimer
from hts_py.training.preparing import PreparedCorpus
from hts_py.voice.voice import Voice

log = logging.getLogger(__name__)
ALIGNMENT = Stage("alignment", 3)
# A trusted base has heard so many times the corpus's speech. More holds the trial for smaller corpora.
_TRUSTED_RATIO = 10


def adapted_voice(base: Voice, prepared: PreparedCorpus) -> Voice:
    """Analyse one speaker's corpus, align it, and adapt the base to it."""
    config = prepared.config
    if config.corpus.speakers:
        speakers = by_speaker(config.corpus.speakers, prepared.utterances)
        if len(speakers) > 1:
            raise HtsError(f"{config.corpus.speakers}: names {some(speakers)}, and a voice is adapted to one speaker")
    training = replace(config.training, states=base.model.states)
    prepared = replace(prepared, config=replace(config, training=training))
    prepared, features = prepared.analysed(_analysis_like(base.analysis, prepared))

    fitted, shared_phones = _fitted_base(base, prepared, features)
    fitted = replace(fitted, is_trusted=_is_trusted(base, prepared))
    guess = partial(phone_means, fitted.single_trees)
    timer = PhoneTimer(ALIGNMENT, [fitted.key, training], core_of(prepared.utterances), guess)
    aligned, history = prepared.aligned(features, timer)
    return _adapt(base, fitted, shared_phones, prepared, aligned, history)


def speakers_voice(average: Voice, prepared: PreparedCorpus, aligned: AlignedCorpus) -> Voice:
    """Adapt an average voice to one of its own speakers, whose phone times are known."""
    fitted, shared_phones = _fitted_base(average, prepared, aligned.cache)
    voice = _adapt(average, replace(fitted, has_heard=True), shared_phones, prepared, aligned, {})
    # The average was trained on the held-out utterances too, so errors on them would flatter.
    record = dict(voice.training)
    record.pop("held_out_cents", None)
    return replace(voice, training=record)


def adaptable_model(base: Voice) -> StateTreeModel:
    """Return the base's model, or refuse one that has no trees of its own to adapt."""
    if not isinstance(base.model, StateTreeModel):
        raise HtsError("a mixture cannot be adapted; adapt one of its voices")
    return base.model


def _is_trusted(base: Voice, prepared: PreparedCorpus) -> bool:
    """Tell whether the base knows the corpus's language so much better that it should have all the weight.

    A trial by distortion would give some to forests grown from nothing, whose errors cost far more
    in words misheard than in decibels.
    """
    base_seconds = 0
    record = base.training
    while record and record.get("language", base.language) == base.language:  # its own, and then its bases'
        base_seconds += record.get("seconds") or 0
        record = record.get("base") or {}
    seconds = sum(utterance.seconds for utterance in prepared.utterances)
    return speaks(base, prepared.config.language) and base_seconds >= _TRUSTED_RATIO * seconds


def _analysis_like(base: Analysis, prepared: PreparedCorpus) -> AnalysisConfig:
    """Keep the corpus's sample rate. If it is the base's too, analyse as the base was, so that the two mix."""
    given = prepared.config.analysis
    if voice_rate(given, prepared.utterances) != base.sample_rate:
        return given
    alpha = max(base.alpha, 0) if given.alpha is None else given.alpha
    return replace(given, order=given.order or base.order, alpha=alpha)


def _fitted_base(base: Voice, prepared: PreparedCorpus, features: FeatureCache) -> tuple[Base, frozenset[str]]:
    """Return the base in the corpus's terms, and those of its phones that the new voice can say."""
    model = adaptable_model(base)
    with announced("base"):
        questions, shared_phones = inherited_questions(base, model, prepared)
        sample = [(each.label, features.load(each)) for each in sample_of(prepared.utterances)]
        single_trees, cepstral = converted(model, questions, features.analysis, sample)
        return Base.of(model, single_trees, cepstral), shared_phones


def _adapt(
    base: Voice,
    fitted: Base,
    shared_phones: frozenset[str],
    prepared: PreparedCorpus,
    aligned: AlignedCorpus,
    history: Mapping[str, list[float]],
) -> Voice:
    """Run the adapting recipe on an aligned corpus, and make a voice of its model."""
    record = prepared.record(aligned, dict(history))
    record["base"] = {"language": base.language}
    for key in ("utterances", "seconds", "base"):
        record["base"][key] = base.training.get(key)

    recipe = AdaptingRecipe(fitted, aligned, prepared.config, prepared.stages, prepared.workers, record)
    model = recipe.run(prepared.questions, prepared.form)
    voice = prepared.voice(aligned, model, record, shared_phones)

    # An export is distilled on the voice's babble, so the voice keeps the larger of the two.
    can_inherit_babble = shared_phones and speaks(base, voice.language)
    own_size = len(voice.babble.data) if voice.babble else 0
    if can_inherit_babble and base.babble and len(base.babble.data) > own_size:
        return replace(voice, babble=base.babble)
    return voice
