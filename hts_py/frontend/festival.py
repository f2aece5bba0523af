"""English text to labels through Festival's front end, or through the built-in one where there is no Festival."""

import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import count
from typing import NamedTuple

from hts_py.frontend.english import English, noted
from hts_py.frontend.process import Program, ProgramError, shared_program
from hts_py.frontend.reading import Token, Word
from hts_py.labels.hierarchy import Syllable
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError

_PUNCTUATION = {"comma": ",", "semicolon": ";", "colon": ":", "dash": ",", "bracket": ",", "none": ""}
_PUNCTUATION |= {"stop": ".", "question": "?", "exclamation": "!"}
_HEAP_CELLS = 2_000_000  # a fifth of its default, which takes 340 MB; the longest sentence needs under half of this
# Only letters, apostrophes, those marks and phones' names are ever sent, so no text is read as Scheme.
# Writing a context is Festival's slowest step, so it writes one for each syllable: see `_Cell`.
_PROGRAM = """
(begin
  (voice_cmu_us_slt_arctic_hts)
  (define (label text steps)
    (let ((utt (eval (list 'Utterance 'Text text))) (number 0))
      (Initialize utt)
      (Text utt)
      (mapcar (lambda (token)
                (item.set_feat token "number" number)
                ((eval (list 'lambda '(token) (nth number steps))) token)
                (set! number (+ number 1)))
              (utt.relation.items utt 'Token))
      (mapcar (lambda (module) (module utt))
              (list Token_POS Token POS Phrasify Word Pauses Intonation PostLex Duration))
      (mapcar (lambda (word) (item.set_feat word "is_listed" (if (lex.lookup_all (downcase (item.name word))) 1 0)))
              (utt.relation.items utt 'Word))
      (format t "ANSWER ")
      (mapcar (lambda (segment)
                (if (equal? (item.feat segment "pos_in_syl") 0)
                    (format t "\\t%s %s %s"
                            (item.feat segment "R:SylStructure.parent.parent.R:Token.parent.number")
                            (item.feat segment "R:SylStructure.parent.parent.is_listed")
                            (string-before (string-after (hts_feats_output_string segment) "/A:") "\\n")))
                (format t " %s" (item.name segment)))
              (utt.relation.items utt 'Segment))))
  (define (answer text steps)
    (unwind-protect (label text steps) (format t "\\nANSWER "))
    (format t "\\n")
    (fflush nil))
  (format t "ANSWER \\n")
  (fflush nil))
"""


def _festival(path: str) -> Program:
    return shared_program("Festival", (path, "--heap", str(_HEAP_CELLS), "--pipe"), " ".join(_PROGRAM.split()))


@cache
def _version(path: str | None) -> str | None:
    """None unless Festival is there, with the voice whose front end is used."""
    if path is None:
        return None
    try:
        _festival(path).ask('(answer "a" nil)', "a")
        return subprocess.run([path, "--version"], capture_output=True, text=True, check=False).stdout.strip()
    except HtsError:
        return None


def _installed() -> str | None:
    path = shutil.which("festival")
    return path if _version(path) else None


class _Cell(NamedTuple):
    """A syllable or a pause of the answer. `shared` is its phones' context from `/A:` on."""

    token: int
    is_listed: bool
    shared: str
    phones: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "_Cell":
        token, is_listed, shared, *phones = text.split()
        return cls(int(token), is_listed == "1", shared, tuple(phones))

    @property
    def is_pause(self) -> bool:
        return self.phones == ("pau",)

    def syllable(self) -> Syllable:
        nucleus = next((at for at, phone in enumerate(self.phones) if f"|{phone}/C:" in self.shared), 0)
        return Syllable(self.phones, nucleus, 2 * ("/B:0" not in self.shared))


def _label(cells: Sequence[_Cell], source: str) -> Label:
    padded = ["x", "x", *(phone for cell in cells for phone in cell.phones), "x", "x"]
    tails = (
        f"x_x/A:{cell.shared}" if cell.is_pause else f"{at + 1}_{len(cell.phones) - at}/A:{cell.shared}"
        for cell in cells
        for at in range(len(cell.phones))
    )
    contexts = ("{}^{}-{}+{}={}@".format(*padded[at : at + 5]) + tail for at, tail in enumerate(tails))
    return Label(tuple(contexts), None, source)


class Festival(English):
    @classmethod
    def suits(cls, language: str) -> bool:
        return super().suits(language) and shutil.which("festival") is not None

    def version(self) -> str:
        return _version(_installed()) or super().version()

    def _request(self, token: Token, number: int) -> tuple[str, str]:
        """The word that Festival is given, and Scheme to prepare it. A dictated word goes by a name of its own."""
        if token.kind == "letter" and token.text != "A":  # which it may take for the article all the same
            return token.text, '(item.set_feat token "token_pos" "letter")'
        if not (word := self._pronounce([token])[0] if token.kind == "letter" else self._dictated(token)):
            return token.text, "nil"
        name = "lexicon" + "".join(f"{'bcdfghklmn'[int(digit)]}a" for digit in str(number))
        syllables = " ".join(f"(({' '.join(s.phones)}) {min(s.stress, 1)})" for s in word.syllables)
        return name, f'(lex.add.entry \'("{name}" nil ({syllables})))'

    def _read(self, tokens: Sequence[Token], source: str) -> tuple[list[Word], Label | None, dict[str, str]]:
        if path := _installed():
            with suppress(ProgramError):  # which has been reported
                return self._ask(_festival(path), tokens, source)
        return super()._read(tokens, source)

    def _ask(
        self, festival: Program, tokens: Sequence[Token], source: str
    ) -> tuple[list[Word], Label | None, dict[str, str]]:
        plain, notes = zip(*self._in_ascii(tokens), strict=True)
        sent = [token for token in plain if token.text]
        requests = [self._request(token, number) for number, token in enumerate(sent)]
        text = " ".join(name + _PUNCTUATION[token.mark] for (name, _), token in zip(requests, sent, strict=True))
        steps = " ".join(step for _, step in requests)
        answer = festival.ask(f'(answer "{text}" \'({steps}))', text) if sent else ""
        cells = [_Cell.of(cell) for cell in answer.split("\t") if cell.strip()]
        if not cells:
            raise ProgramError(f"Festival gave no phones for {text[:80]!r}")
        words, numbers = [], count()
        for token in plain:
            number = next(numbers) if token.text else None
            own = [cell for cell in cells if cell.token == number and not cell.is_pause]
            dictated = self._dictated(token)
            is_guessed = token.kind != "letter" and not dictated and not all(cell.is_listed for cell in own)
            origin = dictated.origin if dictated else "festival" + ", by rule" * is_guessed
            words.append(Word.of(token, tuple(cell.syllable() for cell in own), origin, is_guessed))
        return noted(words, notes), _label(cells, source) if any(word.syllables for word in words) else None, {}

    def relabelled(self, words: Sequence[Word], label: Label) -> Label:
        return label
