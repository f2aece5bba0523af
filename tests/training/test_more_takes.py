"""After a few more takes, what rests on the core is kept, and the voice is still a fresh run's."""

import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile

import hts_py
from hts_py.adaptation import base, single_trees
from hts_py.corpus import core, features
from hts_py.corpus.matching import takes
from hts_py.training import flat_start, store
from tests import toy

SETTINGS = {"corpus.use_label_times": False, "corpus.dev": None, "training.flat_passes": 4, "boosting.rounds": 4}
WORK = {
    "f0 range": (features, "speaker_f0_range"),
    "listened": (takes, "listen"),
    "aligner": (flat_start, "_trained"),
    "transforms": (single_trees.GaussianAdapter, "transformed"),
    "closure": (store, "usual_closure"),
    "timed": (flat_start._Monophones, "timed"),
    "predicted": (base.Base, "_templates"),
    "stored": (store, "companded"),
}
EACH_TAKE = ("timed", "predicted", "stored")


@pytest.mark.parametrize(("count", "size"), [(1, 1), (40, 40), (59, 40), (60, 60), (89, 60), (110, 90), (1000, 687)])
def test_the_core_is_the_first_takes_and_grows_in_steps(count, size):
    assert core.core_of(range(count)) == range(size)


def adapt(voice, folder, work="work"):
    """The voice's bytes, and how often each kind of work was done. The core has six takes, and then nine."""
    counts = Counter()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(core, "_LEAST_TAKES", 6)
        patch.setattr(store, "_LEAST_SECONDS", 1)
        for name, (owner, attribute) in WORK.items():
            done = getattr(owner, attribute)
            patch.setattr(owner, attribute, lambda *a, name=name, done=done: (counts.update([name]), done(*a))[1])
        overrides = SETTINGS | {"cache_dir": folder / work / "cache"}
        hts_py.adapt(voice, folder / "voice.yaml", folder / work, overrides=overrides, jobs=1)
    return (folder / work / "voice.htspy").read_bytes(), dict(counts)


def add_take(folder, name, rows):
    samples, ends = toy.render(rows, np.random.default_rng(0), f0=120.0)
    soundfile.write(folder / f"wav/{name}.wav", samples, 16_000)
    (folder / f"lab/{name}.lab").write_text(toy.label_text(rows, ends))
    return np.array(ends)


def without_u(rng):
    return [("a" if phone == "u" else phone, *rest) for phone, *rest in toy.sentence(rng)]


@pytest.fixture(scope="module")
def trained(voice, tmp_path_factory):
    """Six takes, in which the phone u is never said."""
    folder = toy.write_corpus(tmp_path_factory.mktemp("more_takes"), 0)
    for number in range(6):
        add_take(folder, f"u{number}", without_u(np.random.default_rng(number)))
    assert adapt(voice, folder)[1] == dict.fromkeys(WORK, 1) | dict.fromkeys(EACH_TAKE, 6)
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "corpus")


def test_only_the_new_takes_are_worked_on_even_if_they_have_a_new_phone(voice, folder, monkeypatch):
    add_take(folder, "u6", without_u(np.random.default_rng(6)))
    rows = [("sil", 0, 0), ("s", 1, 1), ("u", 1, 1), ("sh", 2, 1), ("a", 2, 1), ("s", 3, 1), ("u", 3, 1), ("sil", 0, 0)]
    ends = add_take(folder, "u7", rows)
    timed = []
    time_label = flat_start._timed
    monkeypatch.setattr(flat_start, "_timed", lambda *given: timed.append(time_label(*given)) or timed[-1])
    again, counts = adapt(voice, folder)
    assert counts == dict.fromkeys(EACH_TAKE, 2)
    assert timed[-1].phones == tuple(phone for phone, *_ in rows)
    assert np.abs(np.array(timed[-1].ends) / 1e7 - ends).max() <= 0.02
    assert again == adapt(voice, folder, "fresh")[0]


def test_a_changed_core_redoes_all_and_leaves_nothing_of_a_removed_take(voice, folder):
    for path in folder.glob("*/u0.*"):
        path.unlink()
    again, counts = adapt(voice, folder)
    assert counts == dict.fromkeys(WORK, 1) | dict.fromkeys(EACH_TAKE, 5)
    assert [len(list((folder / "work/stages" / name).iterdir())) for name in ("residuals", "predictions")] == [5, 5]
    assert again == adapt(voice, folder, "fresh")[0]
