"""HTS_TTS_ENG is the context format of Festival's English labels, and of HTS's English voices."""

from collections.abc import Mapping, Sequence
from typing import Any

from hts_py.labels.derived import PHONE_FIELDS, PHONES_TEMPLATE
from hts_py.labels.formats import ContextFormat
from hts_py.labels.hierarchy import PhrasedWord, phone_fields
from hts_py.labels.label import Label

_TEMPLATE = (
    PHONES_TEMPLATE + "@{phone_in_syllable}_{phone_in_syllable_back}"
    "/A:{prev_stressed}_{prev_accented}_{prev_syllable_phones}"
    "/B:{stressed}-{accented}-{syllable_phones}@{syllable_in_word}-{syllable_in_word_back}"
    "&{syllable_in_phrase}-{syllable_in_phrase_back}#{stresses_before}-{stresses_after}"
    "${accents_before}-{accents_after}!{since_stress}-{until_stress};{since_accent}-{until_accent}|{vowel}"
    "/C:{next_stressed}+{next_accented}+{next_syllable_phones}"
    "/D:{prev_part_of_speech}_{prev_word_syllables}"
    "/E:{part_of_speech}+{word_syllables}@{word_in_phrase}+{word_in_phrase_back}"
    "&{content_words_before}+{content_words_after}#{since_content_word}+{until_content_word}"
    "/F:{next_part_of_speech}_{next_word_syllables}"
    "/G:{prev_phrase_syllables}_{prev_phrase_words}"
    "/H:{phrase_syllables}={phrase_words}<^@>{phrase_in_utterance}={phrase_in_utterance_back}|{end_tone}"
    "/I:{next_phrase_syllables}={next_phrase_words}"
    "/J:{utterance_syllables}+{utterance_words}-{utterance_phrases}"
)

_VOWELS = {
    "vowel": "aa ae ah ao aw ax axr ay eh el em en er ey ih ix iy ow oy uh uw",
    "front vowel": "iy ih ix ey eh ae",
    "central vowel": "ah ax axr er",
    "back vowel": "uw uh ow ao aa",
    "high vowel": "iy ih ix uw uh",
    "mid vowel": "ey eh ah ax axr er ow",
    "low vowel": "ae aa ao aw ay",
    "tense vowel": "iy ey aa ao ow uw er aw ay oy",
    "lax vowel": "ih ix eh ae ah ax uh",
    "reduced vowel": "ax axr ix el em en",
    "rounded vowel": "uw uh ow ao oy",
    "diphthong": "ey ay oy aw ow",
    "ending front": "iy ey ay oy",
    "ending round": "uw ow aw",
    "starting open": "aa ay aw ah",
}
_PHONES = _VOWELS | {
    "pause": "pau sil h# brth",
    "pause or edge": "pau sil h# brth x",
    "consonant": "b ch d dh dx f g hh hv jh k l m n ng nx p r s sh t th v w y z zh",
    "voiceless": "p t k ch f th s sh hh",
    "voiceless or pause": "p t k ch f th s sh hh pau sil h# brth",
    "voiced consonant": "b d dx g jh v dh z zh hv m n ng nx l r w y",
    "obstruent": "p t k b d g ch jh f th s sh v dh z zh",
    "voiced obstruent": "b d g jh v dh z zh",
    "sonorant consonant": "m n ng nx l r w y",
    "vowel or approximant": _VOWELS["vowel"] + " l r w y",
    "stop": "p t k b d dx g",
    "voiced stop": "b d dx g",
    "voiceless stop": "p t k",
    "closure": "p t k b d g ch jh",
    "affricate": "ch jh",
    "fricative": "f th s sh hh hv v dh z zh",
    "voiced fricative": "v dh z zh",
    "voiceless fricative": "f th s sh hh",
    "weak fricative": "f th v dh",
    "sibilant": "s z sh zh ch jh",
    "alveolar sibilant": "s z",
    "nasal": "m n ng nx em en",
    "approximant": "l r w y",
    "liquid": "l el r",
    "glide": "w y",
    "rhotic": "r er axr",
    "labial": "p b m em f v w",
    "bilabial": "p b m em",
    "labiodental": "f v",
    "dental": "th dh",
    "alveolar": "t d dx n nx en s z l el",
    "alveolar closure": "t d dx n nx",
    "coronal": "th dh t d dx n nx en s z l el r sh zh ch jh",
    "postalveolar": "sh zh ch jh",
    "palatal": "y iy sh zh ch jh",
    "velar": "k g ng",
    "high front": "y iy ih ey",
    "round": "w uw uh ow ao oy",
    "dark": "w l el ow ao uh",
}
_WORDS = {
    "function word": "aux cc det in md pps to wp",
    "auxiliary": "aux md",
    "linking word": "cc in to",
    "determiner": "det pps",
}

ENGLISH = ContextFormat(
    name="HTS_TTS_ENG",
    language="en",
    template=_TEMPLATE,
    categories={
        **dict.fromkeys(PHONE_FIELDS, _PHONES),
        **dict.fromkeys(("part_of_speech", "prev_part_of_speech", "next_part_of_speech"), _WORDS),
        "vowel": _VOWELS,
        "end_tone": {"rising": "L-H% H-H%"},
    },
    pause_may_precede={"phone_in_syllable": "1", "syllable_in_word": "1"},
    sonority={"voiceless or pause": 0.3},
)
VOWELS = frozenset(_VOWELS["vowel"].split())
_PHONE_PART = _TEMPLATE[: _TEMPLATE.index("/A:")]
_SYLLABLE_PART = _TEMPLATE.removeprefix(_PHONE_PART).replace("<^@>", "@")
_NO_SYLLABLE: dict[str, object] = {"phone_in_syllable": "x", "phone_in_syllable_back": "x"}
# Festival writes 0 for a neighbour that is not there, and x for any other field that is empty.
_BLANK: dict[str, object] = {name: 0 if name.startswith(("prev_", "next_")) else "x" for name in ENGLISH.parser.fields}
_END_TONES = {"question": "H-H%", "comma": "L-H%"}


def english_label(words: Sequence[PhrasedWord], source: str, end_tones: Sequence[str] = ()) -> Label:
    """Label the words as Festival would, so that voices trained on its labels can speak them.

    `end_tones` has the boundary tone of each phrase, which by default follows from its punctuation.
    """
    rows = phone_fields([_with_one_degree_of_stress(word) for word in words], "x")
    contexts = []
    for row in rows:
        # From `/A:` on, the phones of a syllable have the same context.
        if row["phone"] == "pau":
            shared = _SYLLABLE_PART.format_map(_BLANK | row | _pause_fields(row))
        elif row["phone_in_syllable"] == 1:
            if row["syllable_in_phrase"] == 1:
                first_syllable = row
            fields = _BLANK | row | _as_festival_counts(row, first_syllable)
            fields["end_tone"] = _end_tone(row, end_tones)
            shared = _SYLLABLE_PART.format_map(fields)
        contexts.append(_PHONE_PART.format_map(_NO_SYLLABLE | row) + shared)
    return Label(tuple(contexts), None, source)


def _pause_fields(pause: Mapping[str, Any]) -> dict[str, object]:
    """Festival counts every pause as in the first phrase."""
    return {"phrase_in_utterance": 1, "phrase_in_utterance_back": pause["utterance_phrases"], "end_tone": 0}


def _as_festival_counts(syllable: Mapping[str, Any], first_syllable: Mapping[str, Any]) -> dict[str, object]:
    """Return the fields that Festival gives otherwise, for a syllable and the first of its phrase.

    It counts the stresses and accents before and after a syllable from 1, and the count of those
    before passes over the phrase's first syllable.
    """
    fields: dict[str, object] = {}
    for count, flag in (("stresses", "stressed"), ("accents", "accented")):
        passed_over = 0 if syllable is first_syllable else first_syllable[flag]
        fields[f"{count}_before"] = syllable[f"{count}_before"] + 1 - passed_over
        fields[f"{count}_after"] = syllable[f"{count}_after"] + 1
    if syllable["vowel"] not in VOWELS:
        fields["vowel"] = "novowel"
    return fields


def _with_one_degree_of_stress(word: PhrasedWord) -> PhrasedWord:
    """Festival has no secondary stress."""
    syllables = (syllable._replace(stress=min(syllable.stress, 1)) for syllable in word.syllables)
    return word._replace(syllables=tuple(syllables))


def _end_tone(row: Mapping[str, Any], given: Sequence[str]) -> str:
    """Return the ToBI boundary tone of a phone's phrase. A query, which opens with a question word, falls."""
    if given:
        return given[row["phrase_in_utterance"] - 1]
    if row["sentence_type"] == "query" and row["phrase_mark"] == "question":
        return "L-L%"
    return _END_TONES.get(row["phrase_mark"], "L-L%")
