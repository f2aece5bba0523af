import logging
import re
import signal
import subprocess
import sys
from pathlib import Path

import filelock
import numpy as np
import pytest

import hts_py
from hts_py import HtsError
from hts_py.labels.reader import read_label
from tests import toy


def train(folder, work="work", jobs=None, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return hts_py.train(folder / "voice.yaml", folder / work, overrides=overrides, jobs=jobs)


def figures(voice, folder):
    return hts_py.evaluate(voice, folder / "wav", folder / "lab", list_file=folder / "dev.list")


def test_the_voice_learns_the_speaker(compact, voice, corpus):
    blind = train(
        corpus,
        "blind",
        boosting__enabled=False,
        prosody__enabled=False,
        **{f"clustering.mdl_factor.{name}": 1e5 for name in ("spectrum", "pitch", "duration")},
    )
    single, boosted, theirs = (figures(item, corpus) for item in (compact, voice, blind))
    for key in ("f0_rmse_cents", "mcd_db", "duration_rmse_ms", "voicing_error_percent"):
        assert max(single[key], boosted[key]) < 0.6 * theirs[key], key
    assert voice.training["utterances"] == 24  # the dev list is held out


@pytest.mark.parametrize("model", ["hsmm", "occupancy"])
@pytest.mark.parametrize("tolerance", [0, None])
def test_each_pass_raises_the_likelihood(corpus, model, tolerance):
    voice = train(corpus, "other", training__duration_model=model, training__boundary_tolerance_ms=tolerance)
    for stage in ("monophone", "tied-1", "tied-2"):
        assert (np.diff(voice.training["log_likelihood"][stage]) > 0).all()
    assert figures(voice, corpus)["duration_rmse_ms"] < 20


def test_jobs_do_not_change_the_voice(corpus, tmp_path):
    for jobs in (1, 3):
        train(corpus, tmp_path / str(jobs), jobs, cache_dir=None, corpus__use_label_times=False)
    assert (tmp_path / "1/voice.htspy").read_bytes() == (tmp_path / "3/voice.htspy").read_bytes()


def test_only_what_a_change_touches_is_redone(copied, caplog):
    def redone(**overrides):
        caplog.clear()
        with caplog.at_level(logging.INFO, "hts_py"):
            train(copied, **overrides)
        stages = [
            line for line in caplog.messages if re.fullmatch(r"monophone|(cluster|tied)-\d|global-variance", line)
        ]
        return int(re.search(r"(\d+) to analyse", caplog.text)[1]), stages

    assert redone() == (0, [])
    assert redone(clustering__mdl_factor__pitch=2) == (0, ["cluster-2", "tied-2"])
    (copied / "q.hed").write_text('QS "a" {*-a+*}')
    assert redone(questions=copied / "q.hed") == (0, ["cluster-1", "tied-1", "cluster-2", "tied-2", "global-variance"])
    data = bytearray((copied / "wav/u03.wav").read_bytes())
    data[-2] ^= 1
    (copied / "wav/u03.wav").write_bytes(data)
    analysed, stages = redone()
    assert (analysed, stages[0]) == (1, "monophone")


def test_damaged_caches_are_made_again(copied, voice_file):
    paths = [*(copied / "cache").iterdir(), *(copied / "work/stages").rglob("*")]
    for path in list(filter(Path.is_file, paths))[::3]:
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 0xFF
        path.write_bytes(data)
    train(copied)
    assert (copied / "work/voice.htspy").read_bytes() == voice_file.read_bytes()


def test_a_killed_run_resumes_to_the_same_voice(copied, voice_file):
    command = [sys.executable, "-m", "hts_py", "train", copied / "voice.yaml", "--work-dir", copied / "new"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("cluster-1"))
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert "monophone: up to date" in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert (copied / "new/voice.htspy").read_bytes() == voice_file.read_bytes()


def test_two_runs_cannot_share_a_folder(copied):
    with filelock.FileLock(copied / "work/lock"), pytest.raises(HtsError, match="another run"):
        train(copied)


def test_a_few_bad_utterances_are_left_out_and_many_stop_the_run(copied, caplog):
    (copied / "wav/u01.wav").write_bytes(b"RIFF")
    (copied / "lab/u02.lab").write_text("5 1 a")
    assert train(copied).training["utterances"] == 22
    assert "u01.wav" in caplog.text and "u02.lab, line 1" in caplog.text
    (copied / "lab/u03.lab").write_text("0 90 " + read_label(copied / "lab/u03.lab").contexts[1])
    with pytest.raises(HtsError, match=r"(?s)3 of 24.*u01.*u02.*u03\.lab: lasts 90"):
        train(copied)


def test_questions_that_cannot_work_are_refused_before_analysis(copied):
    (copied / "q.hed").write_text('QS "a" {*-q+*}')
    with pytest.raises(HtsError, match=r"q\.hed: no question matches"):
        train(copied, questions=copied / "q.hed")
    with pytest.raises(HtsError, match="not in HTS_TTS_ENG"):
        train(copied, language="en")


def speech_starts(label):
    return np.array([0, *label.ends[:-1]])[~label.is_pause] / 1e4


def test_a_flat_start_finds_the_phones_though_pauses_are_wrong(copied, corpus):
    for number, path in enumerate(sorted((copied / "lab").iterdir())):
        contexts = list(read_label(path).contexts)
        if number % 2:
            contexts = [context for context in contexts if "-pau+" not in context]
        else:
            contexts.insert(5, toy.context(["pau"], 0))
        path.write_text("\n".join(contexts))
    voice, errors = train(copied), []
    for path in sorted((copied / "lab").iterdir()):
        truth, found = read_label(corpus / "lab" / path.name), voice.align(copied / f"wav/{path.stem}.wav", path)
        errors += list(speech_starts(found) - speech_starts(truth))
        assert sum(np.diff(found.ends, prepend=0)[found.is_pause] > 500_000) == truth.is_pause.sum()
    assert np.mean(np.abs(errors) <= 25) > 0.95


@pytest.mark.parametrize("timed", [True, False])
def test_tightly_trimmed_recordings_still_give_quiet_silence(tmp_path, timed):
    toy.write_corpus(tmp_path, 15, edge_ms=10)
    voice = train(tmp_path, corpus__use_label_times=timed)
    samples = voice.synthesize(tmp_path / "lab/u14.lab")
    assert samples[:160].std() < 0.1 * samples.std()
