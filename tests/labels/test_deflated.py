import json
import pickle
from dataclasses import replace

import pytest

from hts_py.corpus.labels import labels_from_json, labels_to_json
from hts_py.labels.deflated import DeflatedLabel
from hts_py.labels.label import Label


@pytest.mark.parametrize("contexts", [(), ("",), ("x^x-ŋ+a=x/A:1", "a word\u2028\x85", "pau")])
def test_a_deflated_label_stands_for_the_plain_one(contexts):
    plain = Label(contexts, tuple(range(1, len(contexts) + 1)), "a.lab")
    deflated = DeflatedLabel.of(plain)
    (stored,) = labels_from_json(json.loads(json.dumps(labels_to_json([plain], ["a.lab"]))), ["a.lab"])
    for label in (deflated, pickle.loads(pickle.dumps(deflated)), stored):
        assert (label.contexts, label.phones, len(label)) == (contexts, plain.phones, len(contexts))
        assert label == plain == label and hash(label) == hash(plain) and label.to_text() == plain.to_text()
        assert label != replace(plain, contexts=("a",)) and label != replace(deflated, source="b.lab")


def test_an_edited_copy_is_deflated_too():
    label = replace(DeflatedLabel.of(Label(("a", "b"))), contexts=("c" * 1000,))
    assert label.contexts == ("c" * 1000,) and len(label) == 1
    assert "contexts" not in vars(label)
