"""What punctuation and markup say of each word, where a long sentence breathes, and foreign words."""

import pytest

from hts_py.frontend import choose_front_end
from hts_py.frontend.phrasing import spoken_pauses
from hts_py.frontend.sentences import sentences
from hts_py.frontend.ssml.detection import is_ssml
from hts_py.frontend.ssml.parser import parse_ssml


def read(text, language="en"):
    front_end = choose_front_end(language, "english" if language == "en" else None)
    is_markup = isinstance(text, str) and is_ssml(text)
    return list(sentences(front_end, parse_ssml(text, language, lambda: 200.0) if is_markup else text))


def having(factor, text, language="en"):
    """Each word that has a category in this factor, with that category."""
    pairs = (pair for sentence in read(text, language) for pair in zip(sentence.words, sentence.roles, strict=True))
    return " ".join(f"{word.text}:{getattr(role, factor)}" for word, role in pairs if getattr(role, factor))


@pytest.mark.parametrize(
    ("text", "endings"),
    [
        ("Is it open?", "open:question"),
        ("You sold it?", "it:question"),
        ("Where is it?", ""),
        ("And to whom did it go?", ""),
        ("What'll you do?", ""),
        ("Why, John?", "Why:continuation"),
        ("Is what he said true?", "true:question"),
        ("When you leave, will you lock up?", "leave:continuation up:question"),
        ("Did you see it, when you came?", "it:continuation came:question"),
        ("If it rains, what will you do?", "rains:continuation"),
        ("Do you want tea, or coffee?", "tea:question"),
        ('"Is it open?" she asked.', "open:question"),
        ("I bought apples, pears and plums.", "apples:list pears:list"),
        ("I bought apples, pears, and plums (cheap ones).", "apples:list pears:list"),
        ("One, two, three.", "One:list two:list"),
        ("He came home late, and he went to bed.", "late:continuation"),
    ],
)
def test_endings(text, endings):
    assert having("ending", text) == endings


def test_question_words_of_another_language():
    assert having("ending", "Waar is de kat? Is de kat thuis?", "nl") == "thuis:question"


@pytest.mark.parametrize(
    ("text", "focus"),
    [
        ("I *never* said so, John.", "never:moderate said:subdued so:subdued"),
        ("It is **very** *big*.", "very:strong big:moderate"),
        ("Did *you* go?", "you:moderate"),
        ("It is 2*3*4, or a * b * c.", ""),
        ('Go <emphasis level="reduced">to</emphasis> it <emphasis>now</emphasis>', "to:reduced now:moderate"),
        ('<emphasis level="strong">Go <emphasis level="none">to</emphasis></emphasis>', "Go:strong to:subdued"),
    ],
)
def test_focus(text, focus):
    assert having("focus", text) == focus


def test_settings_span_sentences_but_not_paragraphs():
    text = 'He said "Go (now). It\'s late." So file(s) went. "Oh\n\nNo more.'
    assert having("setting", text) == "Go:quotation now:aside It's:quotation late:quotation Oh:quotation"


@pytest.mark.parametrize(
    "text",
    [
        "\n\nOne. Two.\n \nThree, four. Five.",
        ["One. Two.", "", "Three, four.\n", "Five."],
        "<speak><p>One. Two.</p><p><s>Three, four.</s> Five.</p></speak>",
    ],
)
def test_a_later_paragraph_opens_with_a_reset(text):
    assert having("place", text) == "Three:paragraph"


def test_a_long_sentence_breathes_before_a_clause_and_a_short_one_does_not():
    def breaths(text):
        [sentence] = read(text)
        pauses = spoken_pauses(sentence.words, sentence.label)
        return [word.text for word, pause in zip(sentence.words[1:], pauses, strict=False) if pause]

    opening = "The old fisherman mended all of his nets on the beach"
    assert breaths(f"{opening} because a storm had torn several holes in them.") == ["because"]
    assert breaths(f"{opening} because of it.") == []


def test_a_foreign_phrase_is_read_in_its_own_language(caplog):
    text = '<speak>Say <lang xml:lang="fr">chat rouge, 20</lang> chat <lang xml:lang="ja">寿司</lang></speak>'
    [sentence] = read(text)
    said = [(text[word.start : word.end], word.phones[0], word.mark) for word in sentence.words[1:]]
    assert said == [
        ("chat", "sh", "none"),
        ("rouge", "r", "comma"),
        ("20", "v", "none"),
        ("chat", "ch", "none"),
        ("寿司", "s", "none"),
    ]
    [unread] = read('<speak><lang xml:lang="not a tag">chat</lang></speak>')
    assert unread.words[0].phones[0] == "ch" and "xml:lang" in caplog.text
