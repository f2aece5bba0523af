import shutil

import numpy as np
import pytest
import soundfile
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

import hts_py
from hts_py.acoustics.cleaning.silences import Cuts
from hts_py.corpus.labelling import label_transcripts
from hts_py.corpus.matching import judging, takes
from hts_py.corpus.matching.builtin_estimation import estimated_models
from hts_py.corpus.matching.builtin_models import builtin_models
from hts_py.corpus.matching.decoding import NO_WORD, OTHER_SPEECH, Match, WordSequence
from hts_py.corpus.matching.locating import TextLocator
from hts_py.corpus.matching.phone_models import PAUSE, PhoneModels, Statistics, observations
from hts_py.corpus.utterances import read_corpus, usable
from hts_py.frontend import choose_front_end
from hts_py.labels.english import ENGLISH
from hts_py.support.file_cache import FileCache
from hts_py.support.parallel import start_workers
from hts_py.support.stages import Stages
from hts_py.training.config import load_config
from tests.corpus import reader


def test_log_ratios_are_those_of_gaussians_with_one_covariance():
    rng, sizes = np.random.default_rng(0), np.array([20_000, 40_000, 60_000])
    means, covariance = rng.normal(size=(3, 2)) / 2, np.array([[1.0, 0.5], [0.5, 2.0]])
    states = np.arange(3).repeat(sizes)
    frames = (means[states] + rng.multivariate_normal([0, 0], covariance, len(states))).astype(np.float32)
    models = PhoneModels.estimate(np.arange(3), Statistics.of(frames, np.eye(3)[states]))
    densities = np.array([multivariate_normal(mean, covariance).logpdf(frames[::9000]) for mean in means])
    expected = densities - logsumexp(densities, axis=0, b=sizes[:, None] / sizes.sum())
    assert models.log_ratios(frames[::9000]) == pytest.approx(expected, abs=0.05)


def test_cuts_that_meet_become_one():
    assert Cuts(((0, 1), (2, 3), (7, 8))).with_spans([[0.5, 4], [5, 6]]).spans == ((0, 4), (5, 6), (7, 8))


def test_the_deltas_of_a_parabola_are_its_derivatives():
    times = np.arange(40.0)
    _, velocity, acceleration = observations(times[:, None] ** 2)[3:-3].T
    assert velocity == pytest.approx(2 * times[::2][3:-3])
    assert acceleration == pytest.approx(2)


@pytest.mark.parametrize("start", [0, 137, 440])
def test_a_passage_is_located_at_its_first_phone(start):
    phones = np.random.default_rng(0).integers(30, size=500)
    locator = TextLocator(WordSequence.of([phones], [0.5]), 30)
    assert locator.offset(phones[start : start + 60]) == start


def test_added_speech_is_cut_at_the_middle_of_the_pause_on_each_side():
    state = np.repeat([1, PAUSE, OTHER_SPEECH, PAUSE, 3], [10, 6, 20, 14, 10])
    word = np.repeat([0, NO_WORD, 1], [10, 40, 10])
    match = Match(word, state, np.ones(60), np.ones(60), state == PAUSE)
    fault, [cut], _ = judging.judge(match, 2)
    assert fault is None
    assert cut == pytest.approx([13 * 0.02, 43 * 0.02])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("takes"), np.random.default_rng(0)
    texts = {f"good{number}": reader.sentence(rng) for number in range(12)}
    texts |= {name: reader.sentence(rng) for name in ("wrong", "skipped", "added", "retried")}
    said = {name: [text] for name, text in texts.items()} | {
        "wrong": [reader.sentence(rng)],
        "skipped": [" ".join(np.delete(texts["skipped"].split(), 2))],
        "added": [texts["added"].replace(" ", " ʃumise ", 1)],
        "retried": [texts["retried"][:9], texts["retried"]],
    }
    (folder / "wav").mkdir()
    for name, tries in said.items():
        soundfile.write(folder / f"wav/{name}.wav", reader.chapter(tries, rng)[0], reader.RATE)
    (folder / "text.tsv").write_text("".join(f"{name}\t{text}\n" for name, text in texts.items()))
    (folder / "voice.yaml").write_text("corpus: {audio: wav, transcripts: text.tsv}\n" + reader.CONFIG)
    return folder


def test_takes_that_do_not_say_their_text_are_left_out_or_cut(folder, caplog):
    voice = hts_py.train(folder / "voice.yaml", folder / "work")
    assert (voice.training["mismatched"], voice.training["utterances"]) == (["added", "skipped", "wrong"], 13)
    for line in ("wrong.wav does not say its text", 'skipped.wav does not seem to say "', "added.wav says more"):
        assert line in caplog.text
    assert "retried.wav has sound that is not in its text, from 0.0 to 1." in caplog.text
    kept = sum(soundfile.info(path).duration for path in (folder / "wav").glob("[gr]*"))
    assert voice.training["seconds"] == pytest.approx(kept - 1.1, abs=0.3)
    assert sum("text.tsv" in line or "its text" in line for line in hts_py.check(folder / "voice.yaml").warnings) == 4
    assert not any("text" in w for w in hts_py.check(folder / "voice.yaml", overrides={"corpus.match_text": False})[1])


def test_a_false_start_after_a_long_silence_is_cut_at_its_time_in_the_file(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("work"))
    rng = np.random.default_rng(1)
    text = reader.sentence(rng)
    silence = 2e-4 * rng.standard_normal(3 * reader.RATE)
    false_start = reader.spoken(text[:9], rng)
    sentence = reader.spoken(text, rng)
    soundfile.write(tmp_path / "wav/late.wav", np.concatenate([silence, false_start, sentence]), reader.RATE)
    with (tmp_path / "text.tsv").open("a") as table:
        table.write(f"late\t{text}\n")

    config = load_config(tmp_path / "voice.yaml")
    with start_workers(1) as workers:
        labels = label_transcripts(config.corpus.transcripts, choose_front_end(reader.LANGUAGE), workers)
        corpus = read_corpus(config.corpus, labels.readers, 10, config.cleaning, workers)
        cache = FileCache(tmp_path / "cache")
        read = usable(corpus.train)
        matched = takes.match_takes(read, [read], {}, cache, Stages(tmp_path / "stages"), workers)
    [late] = [take for take in matched.utterances if take.name == "late"]
    assert corpus.train["late"].cuts.seconds > 2.5  # so the take that was decoded is far shorter than its file
    [cut] = late.cuts.spans
    assert cut == pytest.approx((0, 3 + len(false_start) / reader.RATE), abs=0.1)


def test_the_phone_models_in_the_package_are_those_of_the_builtin_voice():
    shipped, estimated = builtin_models(), estimated_models()
    assert (shipped.phones, shipped.template) == (estimated.phones, estimated.template)
    for ours, fresh in zip(shipped.models, estimated.models, strict=True):
        np.testing.assert_allclose(ours, fresh, atol=1e-2)


def test_a_phone_that_the_core_lacks_is_heard_by_its_own_model():
    builtin, core = builtin_models(), ["aa", "s", "t"]
    numbers = builtin.numbers(core, [*core, "zh"], ENGLISH)
    assert [numbers[phone] for phone in core] == [0, 1, 2]
    found = builtin.for_phones(core, ENGLISH).of_phones(np.array([numbers["zh"]]))
    np.testing.assert_array_equal(found.means, builtin.models.of_phones(np.array([builtin.phones.index("zh")])).means)
