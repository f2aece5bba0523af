"""The contexts that are counted from Festival's words are those that Festival itself would write."""

from importlib.resources import files

from hts_py.frontend import festival

# Festival counts oddly in each of these, and so writes their contexts itself.
ODD = [
    "That's Thorpe's, said the young engineer.",
    "His slim fingers closed like steel about Philip's.",
    "Section four describes parameter tying and estimation, and section five gives results.",
]
USUAL = files("hts_py.studio").joinpath("sentences/en.txt").read_text("utf-8").splitlines()[::4]
USUAL += ["Hmm, psst, the dog's bone is gone; who has it?", "A B C (and D), then Zorblick's 21."]


def read(texts):
    return [festival.Festival("en").read_utterance(text).label.contexts for text in texts]


def test_the_contexts_are_festivals_own(program, monkeypatch):
    program("festival")
    counted = []
    count = festival.english_label
    monkeypatch.setattr(festival, "english_label", lambda *given: counted.append(given) or count(*given))
    ours = read(USUAL + ODD)
    assert len(counted) == len(USUAL)

    always_odd = festival._PROGRAM.replace("(member t (mapcar is_odd words))", "t")
    monkeypatch.setattr(festival, "_PROGRAM", always_odd)
    assert ours == read(USUAL + ODD)
    assert len(counted) == len(USUAL)
