import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hts_py.frontend import choose_front_end
from hts_py.frontend.ipa import japanese_phones, split_phones
from hts_py.frontend.kana import to_kana
from hts_py.frontend.script import Break, Manner, Mark
from hts_py.frontend.sentences import sentences
from hts_py.frontend.ssml.detection import is_ssml, is_unfinished
from hts_py.frontend.ssml.parser import parse_ssml
from hts_py.support.errors import NothingToSay


def read(text, language="en", name="english"):
    return list(sentences(choose_front_end(language, name), parse_ssml(text, language, lambda: 200.0)))


def said(text, *more):
    return " | ".join(" ".join(word.text for word in sentence.words) for sentence in read(text, *more))


def phones(text, *more):
    return " ".join(phone for sentence in read(text, *more) for word in sentence.words for phone in word.phones)


def say_as(kind, text, format=""):
    return f'<say-as interpret-as="{kind}" format="{format}">{text}</say-as>'


def test_only_ssml_is_taken_for_it():
    header = '\ufeff<?xml version="1.0"?>\n<!DOCTYPE speak [<!ENTITY a "]>">]>\n<!-- a -->'
    assert all(map(is_ssml, ["<speak>a", f'{header}<speak xml:lang="en">a', 'a <break time="1s"/> b', "a<break/>"]))
    assert not any(map(is_ssml, ["a < b", "x<y and z>w", "<speaker> hi", "the <speak> tag", "<p>a <mark>b</mark></p>"]))
    assert is_unfinished("<speak>a\n") and not is_unfinished("<speak>a</speak>\n") and not is_unfinished("a\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<s>One</s><s>two</s><p>three</p>four", "One | two | three | four"),
        ("<speak>\n  One\n\n  <mark name='a'/>\n\n  two\n</speak>", "One two"),
        ('<sub alias="World Wide Web">W3</sub> cup<break/>board', "World Wide Web cup board"),
        ('un<amazon:effect name="x">believ</amazon:effect>able', "unbelievable"),
        ('<audio src="a.wav">a bell<desc>ringing</desc></audio><!-- no --><metadata><a>no</a></metadata>', "a bell"),
        (
            "&lt;b&gt; &amp;lt; caf&#233; <![CDATA[<p>]]>",
            "less than b greater than and lt cafe less than p greater than",
        ),
        ("<speak>this & that < <prosody rate=fast>those</s>", "this and that less than those"),
        ('<!DOCTYPE speak [<!ENTITY ha "laugh"><!ENTITY file SYSTEM "a">]><speak>&ha; &file;', "and ha and file"),
        (say_as("characters", "Dr.5m") + ". Next", "D R dot five M | Next"),
        (say_as("characters", "éÑüx\u0304"), "E acute N tilde U umlaut X macron"),
        (say_as("characters", "ßæøπж"), "sharp S A E O stroke pi cyrillic zhe"),
        ("<w>New</w><w>York</w>, <token>a</token><token>way</token>", "New York a way"),
        ('<voice name="a">any</voice><voice name="b">one</voice>', "any one"),
        ("<voice>Yes.</voice><voice><prosody rate='fast'>No</prosody></voice>w", "Yes | No w"),
        ("<w>Dr</w>. <w>Lee</w>'s <w>50</w>%", "Doctor Lee's fifty percent"),
        (say_as("cardinal", "1984"), "one thousand nine hundred eighty four"),
        (say_as("cardinal", "-5"), "minus five"),
        (say_as("ordinal", "21"), "twenty first"),
        (say_as("digits", "1000"), "one zero zero zero"),
        (say_as("telephone", "+1 (555) 01"), "plus one five five five zero one"),
        (say_as("date", "01/02/24", "dmy"), "February first twenty twenty four"),
        (say_as("date", "20240102", "yyyymmdd"), "January second twenty twenty four"),
        (say_as("date", "1/2", "md"), "January second"),
    ],
)
def test_what_is_said(text, words, caplog):
    assert said(text) == words and not caplog.text


@pytest.mark.parametrize(
    ("outer", "inner", "manner"),
    [
        ('rate="200%"', 'rate="50%"', Manner(speed=0.5)),
        ('rate="2"', 'rate="+50%"', Manner(speed=3)),
        ('pitch="+2st"', 'pitch="+100%"', Manner(pitch_shift=14)),
        ('pitch="x-high"', 'pitch="100Hz"', Manner(pitch_shift=-12)),
        ('pitch="100Hz"', 'pitch="+300Hz" range="-50%"', Manner(pitch_shift=12, pitch_range=0.5)),
        ('volume="-6dB"', 'volume="+2.5dB" range="200Hz"', Manner(volume=-3.5, pitch_range=2)),
        ('volume="loud" rate="fast"', 'volume="10" rate="default"', Manner(volume=-20)),
        ('volume="silent"', 'volume="+90dB" pitch="-500%" rate="0"', Manner(0.1, -36, 1, -200)),
    ],
)
def test_prosody_nests(outer, inner, manner):
    [sentence] = read(f"a <prosody {outer}><prosody {inner}>b</prosody></prosody> c")
    assert [tuple(each) for each in sentence.manners] == [Manner(), pytest.approx(manner), Manner()]


def test_breaks_and_marks_keep_their_places():
    text = 'a<break time="250ms" strength="none"/>b <mark name="&lt;"/><break time="1.5s"/>c<break strength="none"/>d'
    [sentence] = read(text)
    mark = Mark("<", text.index("<mark"), text.index('<break time="1.5'))
    assert sentence.gaps == [(), (Break(0.25),), (mark, Break(1.5)), (Break(0),), ()]
    assert [text[word.start : word.end] for word in sentence.words] == list("abcd")


@pytest.mark.parametrize(
    "text",
    [
        '<prosody rate="quick">cat</prosody>',
        '<prosody duration="2s">cat</prosody>',
        'cat<break time="9999s"/>',
        '<phoneme alphabet="x-sampa" ph="dOg">cat</phoneme>',
        say_as("ordinal", "cat"),
        '<sub alias="cat">' + '<say-as interpret-as="characters">a b' * 9,
    ],
)
def test_what_cannot_be_followed_is_reported_and_still_said(text, caplog):
    assert phones(text) == "k ae t" and "SSML: " in caplog.text


def test_tags_between_the_words_change_no_label():
    text = "Dr. Smith paid $5 million on Jan. 5, didn't he? Yes."
    tagged = " ".join(
        f'<mark name="{n}"/><prosody pitch="+{n}st">{word}</prosody>' for n, word in enumerate(text.split())
    )
    labels = choose_front_end("en", "english").label_sentences(text)
    assert [sentence.label.contexts for sentence in read(tagged)] == [label.contexts for label in labels]


@pytest.mark.parametrize("name", ["english", "festival"])
def test_english_phonemes_and_letters(name, program):
    name == "english" or program(name)
    assert phones('Dr. <phoneme ph="təˈmɑːtəʊ">No. 5</phoneme>!', "en", name) == "d aa k t er t ax m aa t ow"
    assert phones(f"spell {say_as('characters', 'a')}", "en", name) == "s p eh l ey"
    [[word]] = (sentence.words for sentence in read('<phoneme ph="pɪˈkɑn">x</phoneme>', "en", name))
    assert [syllable.stress for syllable in word.syllables] == [0, 2]


def test_other_languages_spell_and_take_phonemes():
    assert phones(say_as("characters", "y,"), "fr", "espeak") == "i ɡ ʁ ɛ k v i ʁ ɡ y l"
    assert phones('la<phoneme ph="ʃɑ̃">x</phoneme>', "fr", "espeak") == "l a ʃ ɑ̃"
    assert phones('これは<phoneme ph="toːkʲoː">京都</phoneme>だ', "ja", "openjtalk") == "k o r e w a t o o ky o o d a"


def test_ipa_is_split_into_the_voice_s_phones():
    assert split_phones("ˈt͡ʃœy̯.a.ɪg", {"tʃ", "œy", "aɪ"}) == ["ˈtʃ", "œy", "a", "ɪ", "ɡ"]
    assert split_phones("bəʧaɪ̯", set()) == ["b", "ə", "t", "ʃ", "ˈa", "j"]
    words = {"ɡakkoː": "ガッコー", "ɕimbɯɴ": "シンブン", "mat̚t͡ɕa": "マッチャ", "çi̥tot͡sɯ": "ヒトツ", "ˈtɛst": "テストゥ"}
    assert {ipa: to_kana(japanese_phones(ipa), "") for ipa in words} == words


_PIECES = [
    *(
        "<",
        ">",
        "&",
        "&#0;",
        "&#xD800;",
        '"',
        " ",
        "\n",
        ".",
        "cat",
        "5",
        "é",
        "<![CDATA[",
        "<!--",
        "<s>",
        "</s>",
        "<break/>",
    ),
    *('<mark name="m"/>', '<phoneme ph="ˈa.">', "</phoneme>", '<sub alias="">', "</sub>", "<desc>", "</say-as>"),
    *(f'<say-as interpret-as="{kind}" format="dm">' for kind in ("characters", "date", "ordinal", "digits")),
]


@given(st.lists(st.sampled_from(_PIECES), max_size=12).map("".join))
def test_any_markup_is_read_or_refused(text):
    try:
        words = [word for sentence in read(text) for word in sentence.words]
    except NothingToSay:
        return
    assert all(0 <= word.start <= word.end <= len(text) and word.phones for word in words)


def test_a_voice_follows_it(voice, run, voice_file):
    def heard(text):
        pitch = []
        samples = np.concatenate(list(voice.chunks(text, on_frames=lambda _, frames: pitch.append(frames.pitch))))
        return samples, np.exp(np.nanmedian(np.concatenate(pitch)))

    plain, _ = heard("あさまみ。")
    np.testing.assert_array_equal(heard('<speak>あさ<mark name="a"/>まみ。</speak>')[0], plain)
    assert heard('<prosody pitch="300Hz">あさまみ。</prosody>')[1] == pytest.approx(300, rel=0.2)
    assert not np.concatenate(list(voice.stream('<prosody volume="silent">あさ</prosody>'))).round(6).any()
    assert "m i" in run("pronounce", voice_file, '<speak><sub alias="み">あ</sub></speak>').stdout
