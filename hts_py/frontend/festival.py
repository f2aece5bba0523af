"""Festival labels English text where it is installed, and the built-in front end does elsewhere."""

import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import count
from typing import NamedTuple

from anyascii import anyascii

from hts_py.frontend.base import FrontEnd, Pronunciation
from hts_py.frontend.english import English, from_arpabet, with_notes
from hts_py.frontend.homographs import homograph_phones
from hts_py.frontend.process import Program, ProgramError, shared_program
from hts_py.frontend.reading import Token, Word
from hts_py.labels.english import VOWELS, english_label
from hts_py.labels.hierarchy import PhrasedWord, Syllable
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError

_PUNCTUATION = {
    "comma": ",",
    "semicolon": ";",
    "colon": ":",
    "dash": ",",
    "bracket": ",",
    "none": "",
    "stop": ".",
    "question": "?",
    "exclamation": "!",
}
# Festival's heap has this many Lisp cells, a fifth of its default, which takes 340 MB. The longest
# sentence needs under half of this.
_HEAP_CELLS = 2_000_000
# Only letters, apostrophes, those marks and phones' names are sent, so no text is read as Scheme.
# Writing the contexts takes Festival twice as long as all the rest, so it answers with the words and
# syllables that they are counted from. It writes them itself only where it counts in odd ways: if it
# has taken a word for punctuation, or a phrase has a word without syllables at either end, or a big
# break is not the last. An item does not keep its utterance from being freed, so a global holds it.
_PROGRAM = """
(begin
  (voice_cmu_us_slt_arctic_hts)
  (define (mark_readings utt)
    (mapcar (lambda (word)
              (let ((reading (item.feat word "R:Token.parent.reading")))
                (if (not (string-equal reading "0")) (item.set_feat word "hg_pos" reading))))
            (utt.relation.items utt 'Word)))
  (define (from item) (if item (cons item (from (item.next item)))))
  (define (spoken word)
    (cond ((not word) nil)
          ((or (item.daughter1 word) (item.relation word 'Phrase)) (cons word (spoken (item.next word))))
          (t (spoken (item.next word)))))
  (define (is_odd word)
    (let ((place (item.relation word 'Phrase)))
      (not (and place (or (item.daughter1 word) (and (item.prev place) (item.next place)))))))
  (define (is_odd_phrase phrase)
    (or (not (item.daughter1 phrase)) (and (item.next phrase) (string-equal (item.name phrase) "BB"))))
  (define (write_word word)
    (format t ";%s %s %s %s"
            (item.feat word "R:Token.parent.number")
            (if (lex.lookup_all (downcase (item.name word))) 1 0)
            (item.feat word "gpos")
            (if (string-equal (item.feat word "R:Phrase.n.name") "0") (item.feat word "daughtern.tobi_endtone") "-"))
    (mapcar (lambda (syllable)
              (format t ",%s %s" (item.feat syllable "stress") (item.feat syllable "R:Syllable.accented"))
              (mapcar (lambda (segment) (format t " %s" (item.name segment))) (from (item.daughter1 syllable))))
            (from (item.daughter1 word))))
  (define (write_context segment)
    (format t "\\t%s" (string-before (hts_feats_output_string segment) "\\n")))
  (define (write_answer utt)
    (let ((words (spoken (utt.relation.first utt 'SylStructure))))
      (format t "ANSWER ")
      (mapcar write_word words)
      (if (or (member t (mapcar is_odd words))
              (member t (mapcar is_odd_phrase (from (utt.relation.first utt 'Phrase)))))
          (mapcar write_context (utt.relation.items (Duration utt) 'Segment)))))
  (define (label text steps)
    (let ((utt (eval (list 'Utterance 'Text text))) (number 0))
      (set! held_utterance utt)
      (Initialize utt)
      (Text utt)
      (mapcar (lambda (token)
                (item.set_feat token "number" number)
                ((eval (list 'lambda '(token) (nth number steps))) token)
                (set! number (+ number 1)))
              (utt.relation.items utt 'Token))
      (mapcar (lambda (module) (module utt))
              (list Token_POS Token POS Phrasify mark_readings Word Pauses Intonation PostLex))
      (write_answer utt)))
  (define (answer text steps)
    (unwind-protect (label text steps) (format t "\\nANSWER "))
    (format t "\\n")
    (fflush nil))
  (format t "ANSWER \\n")
  (fflush nil))
"""


def _festival(path: str) -> Program:
    command = (path, "--heap", str(_HEAP_CELLS), "--pipe")
    return shared_program("Festival", command, " ".join(_PROGRAM.split()))


@cache
def _version(path: str | None) -> str | None:
    """Return Festival's version, or None if it or the voice whose front end is used is missing."""
    if path is None:
        return None
    try:
        _festival(path).ask('(answer "a" nil)', "a")
        result = subprocess.run([path, "--version"], capture_output=True, text=True, check=False)
        return result.stdout.strip()
    except HtsError:
        return None


def _installed() -> str | None:
    """Return the path of a Festival that works, if there is one."""
    path = shutil.which("festival")
    return path if _version(path) else None


class _Said(NamedTuple):
    """This is a word of Festival's answer.

    `token` numbers the token that it came from, and `is_listed` tells whether Festival's lexicon has
    it. `end_tone` is that of the phrase which it ends, if it `pauses`.
    """

    token: int
    is_listed: bool
    end_tone: str
    word: PhrasedWord

    @classmethod
    def of(cls, text: str) -> "_Said":
        about, *syllables = text.split(",")
        token, is_listed, part_of_speech, end_tone = about.split()
        pauses = end_tone != "-"
        word = PhrasedWord(tuple(map(_syllable, syllables)), part_of_speech, "none", pauses, "")
        return cls(int(token), is_listed == "1", end_tone, word)


def _syllable(text: str) -> Syllable:
    stress, accented, *phones = text.split()
    nucleus = next((at for at, phone in enumerate(phones) if phone in VOWELS), 0)
    return Syllable(tuple(phones), nucleus, 0 if stress == "0" else 2, accented=accented == "1")


def _label(said: Sequence[_Said], lines: Sequence[str], source: str) -> Label:
    """Take the contexts from the `lines` of a label that Festival wrote, or else count them from its words."""
    if lines:
        return Label(tuple(line.split()[-1] for line in lines), None, source)
    end_tones = [each.end_tone for each in said if each.word.pauses]
    return english_label([each.word for each in said], source, end_tones)


def _lexicon_entry(name: str, part: str, syllables: Sequence[Syllable]) -> str:
    """Write the Scheme that adds a word, as this part of speech, to Festival's lexicon."""
    written = " ".join(f"(({' '.join(s.phones)}) {min(s.stress, 1)})" for s in syllables)
    return f'(lex.add.entry \'("{name}" {part} ({written})))'


class Festival(English):
    """This front end asks Festival for its labels, and falls back on `English` if that fails."""

    @classmethod
    def suits(cls, language: str) -> bool:
        return super().suits(language) and shutil.which("festival") is not None

    def version(self) -> str:
        return _version(_installed()) or super().version()

    def in_effect(self) -> FrontEnd:
        return self if _installed() else English(self.language)

    def _request(self, tokens: Sequence[Token], number: int) -> tuple[str, str]:
        """Return the word that Festival is given, and the Scheme that prepares it.

        A word whose phones we know enters Festival's lexicon, under a made-up name. A homograph
        keeps its name, which bears on the phrasing, and has a made-up part of speech.
        """
        token = tokens[number]
        word = self._dictated(token)
        if word is None:
            if token.kind == "letter" and token.text != "A":
                return token.text, '(item.set_feat token "token_pos" "letter")'
            if token.kind == "letter" or token.text == "A's":  # it might be taken for the article
                [word] = self._pronounce([token])
            elif phones := homograph_phones(tokens, number):
                name = anyascii(token.text).lower()
                part = "_".join(["said", *phones])
                entry = _lexicon_entry(name, part, from_arpabet(phones))
                return name, f'(begin {entry} (item.set_feat token "reading" "{part}"))'
            else:
                return "a" if token.text == "A" else token.text, "nil"
        name = "lexicon" + "".join(f"{'bcdfghklmn'[int(digit)]}a" for digit in str(number))
        return name, _lexicon_entry(name, "nil", word.syllables)

    def _read(self, tokens: Sequence[Token], source: str) -> Pronunciation:
        if path := _installed():
            with suppress(ProgramError):  # which has been reported
                return self._read_with(_festival(path), tokens, source)
        return super()._read(tokens, source)

    def _ask(self, festival: Program, tokens: Sequence[Token]) -> tuple[list[_Said], list[str]]:
        """Send the tokens to Festival as one utterance. Return its words, and any label lines that it wrote."""
        words = []
        steps = []
        for number, token in enumerate(tokens):
            name, step = self._request(tokens, number)
            words.append(name + _PUNCTUATION[token.mark])
            steps.append(step)
        text = " ".join(words)
        scheme = " ".join(steps)
        answer = festival.ask(f'(answer "{text}" \'({scheme}))', text) if tokens else ""
        written_words, *lines = answer.split("\t")
        said = [_Said.of(word) for word in written_words.split(";")[1:]]
        if not any(each.word.syllables for each in said):
            raise ProgramError(f"Festival gave no phones for {text[:80]!r}")
        return said, lines

    def _read_with(self, festival: Program, tokens: Sequence[Token], source: str) -> Pronunciation:
        plain, notes = self._plain(tokens)
        said, lines = self._ask(festival, [token for token in plain if token.text])
        words = []
        numbers = count()
        for token in plain:
            number = next(numbers) if token.text else None
            own = [each for each in said if each.token == number and each.word.syllables]
            is_guessed = False
            if dictated := self._dictated(token):
                origin = dictated.origin
            elif token.kind == "letter" or all(each.is_listed for each in own):
                origin = "festival"
            else:
                origin = "festival, by rule"
                is_guessed = True
            syllables = (syllable._replace(accented=False) for each in own for syllable in each.word.syllables)
            words.append(Word.of(token, tuple(syllables), origin, is_guessed))
        label = _label(said, lines, source) if any(word.syllables for word in words) else None
        return with_notes(words, notes), label, {}

    def relabelled(self, words: Sequence[Word], label: Label) -> Label:
        return label
