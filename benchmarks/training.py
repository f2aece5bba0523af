"""Training, against a yardstick and against itself on more speech."""

import filecmp
import logging
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyworld
import soundfile

from benchmarks.timing import HTS_PY, Run, run, show
from hts_py.acoustics.audio import read_audio, resample
from hts_py.acoustics.wav import write_wav
from hts_py.corpus.labels import find_labels
from hts_py.corpus.pairing import read_list
from hts_py.corpus.utterances import Utterance, read_corpus, usable
from hts_py.pipeline import VOICE_FILE
from hts_py.support.parallel import start_workers
from hts_py.training.config import load_config

_SAMPLE = 20  # one recording in this many is timed for the yardstick
_WARMING = 60  # utterances, in the run that compiles the kernels
_FIRST_TAKES = 100
_MORE_TAKES = 10
_LAST_NUMBER = re.compile(r"[0-9]+$")


class Corpus(NamedTuple):
    """A config whose corpus has a folder of labels and a dev list."""

    config: Path
    overrides: dict[str, str]

    def train(
        self, folder: Path, variables: Mapping[str, str] | None = None, scheduler: str | None = None, **more: object
    ) -> Run:
        settings = {**self.overrides, "corpus.dev": "null", "corpus.train": folder.with_suffix(".list"), **more}
        if "corpus.train" not in more:
            folder.with_suffix(".list").write_text("\n".join(utterance.name for utterance in self.utterances()))
        options = [f"--set={k}={v}" for k, v in settings.items()]
        if scheduler:
            options.append(f"--scheduler={scheduler}")
        return run([*HTS_PY, "train", self.config, "--work-dir", folder, *options], variables=variables)

    def warm(self, folder: Path) -> Run:
        """A run from the audio, after one on a few utterances has compiled the kernels."""
        few = folder.with_name("few.list")
        few.write_text("\n".join(utterance.name for utterance in self.utterances()[:_WARMING]))
        self.train(folder.with_name("few"), **{"corpus.train": few, "boosting.rounds": 1})
        return self.train(folder)

    def utterances(self) -> list[Utterance]:
        config = load_config(self.config, self.overrides)
        with start_workers() as workers:
            labels = find_labels(config.corpus.labels or "")
            return usable(read_corpus(config.corpus, labels, 0, config.cleaning, workers).train)

    def dev_labels(self) -> list[Path]:
        corpus = load_config(self.config, self.overrides).corpus
        return [Path(corpus.labels or "") / f"{name}.lab" for name in read_list(corpus.dev or "")]


def _stages(log: str) -> dict[str, float]:
    """Read from the log of a training how many seconds each stage took."""
    found: dict[str, float] = {}
    for name, seconds in re.findall(r"(?ms)^([a-z0-9-]+?)(?:-[0-9]+)?\n.*?^  took ([0-9.]+) s", log):
        found[name] = found.get(name, 0) + float(seconds)
    return found


def take_yardstick(utterances: list[Utterance]) -> float:
    """Return the seconds that pyworld's plain analysis of the corpus takes on one core."""
    sample = [(read_audio(utterance.audio, None), utterance.info) for utterance in utterances[::_SAMPLE]]
    start = time.process_time()
    for samples, info in sample:
        pyworld.wav2world(samples, info.rate)
    taken = time.process_time() - start
    corpus_seconds = sum(utterance.info.seconds for utterance in utterances)
    return taken * corpus_seconds / sum(info.seconds for _, info in sample)


def _described(title: str, result: Run, folder: Path) -> str:
    return f"{title}, {(folder / VOICE_FILE).stat().st_size / 1e6:.1f} MB, peak {result.peak_bytes / 1e6:.0f} MB"


def _from_text(transcripts: Path) -> dict[str, object]:
    return {"corpus.labels": "null", "corpus.transcripts": transcripts.absolute()}


def against_the_yardstick(corpus: Corpus, warm: Run, transcripts: Path | None, folder: Path) -> None:
    """The yardstick is the mean of one taken before the runs and one after."""
    utterances = corpus.utterances()
    fresh = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    before = take_yardstick(utterances)
    runs = {"default": ("audio to the default voice", warm)}
    runs["fresh"] = "the same with no kernel compiled", corpus.train(folder / "fresh", fresh)
    if transcripts:
        texts = _from_text(transcripts)
        runs["text"] = (
            "from plain text, with no kernel compiled",
            corpus.train(folder / "text", {"NUMBA_CACHE_DIR": str(folder / "more kernels")}, **texts),
        )
    compact = corpus.train(folder / "compact", base="configs/compact.yaml", cache_dir=folder / "default/features")
    runs["compact"] = "cached features to the compact voice", compact
    yardstick = (before + take_yardstick(utterances)) / 2
    for name, (title, result) in runs.items():
        show(f"{_described(title, result, folder / name)} / yardstick", result.seconds, yardstick)
        if name in ("default", "text"):
            for stage, seconds in _stages(result.log).items():
                show(f"  {stage}", seconds, yardstick)


def after_more_takes(corpus: Corpus, transcripts: Path | None, folder: Path) -> None:
    """Train twice in one folder, with a few more takes the second time. The studio trains from `transcripts`."""
    names = [utterance.name for utterance in corpus.utterances()][: _FIRST_TAKES + _MORE_TAKES]
    listing = folder.with_suffix(".list")
    settings = {"corpus.train": listing, **(_from_text(transcripts) if transcripts else {})}
    runs = []
    for chosen in (names[:-_MORE_TAKES], names):
        listing.write_text("\n".join(chosen))
        runs.append(corpus.train(folder, cache_dir="null", **settings))
    first, again = runs
    show(f"training again on {len(names)} takes / first on {_MORE_TAKES} fewer", again.seconds, first.seconds)
    for stage, seconds in _stages(again.log).items():
        show(f"  {stage}", seconds, first.seconds)


def on_dask(corpus: Corpus, folder: Path) -> None:
    """Two new workers of one thread, on loopback. In the second run one is killed, and Dask replaces it.

    Each is compared with the mean of the local runs just before and after it, since a machine's pace drifts.
    """
    from distributed import LocalCluster

    after = corpus.train(folder / "before dask")
    for name, is_killed in (("dask", False), ("killed", True)):
        before = after
        with LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL
        ) as cluster:
            victim = cluster.workers[0].pid
            killer = threading.Timer(before.seconds / 2, os.kill, (victim, signal.SIGKILL))
            if is_killed:
                killer.start()
            result = corpus.train(folder / name, scheduler=cluster.scheduler_address)
            killer.cancel()
            if (cluster.workers[0].pid != victim) != is_killed:
                sys.exit(f"{name}: the workers did not live and die as planned")
        if not filecmp.cmp(folder / name / VOICE_FILE, folder / "default" / VOICE_FILE, shallow=False):
            sys.exit(f"{name}: the voice differs from the local one")
        after = corpus.train(folder / f"after {name}")
        remark = ", a worker killed half way" if is_killed else ""
        title = f"the same bytes on Dask{remark} / locally"
        show(title, result.seconds, (before.seconds + after.seconds) / 2)
        if not is_killed:
            for stage, seconds in _stages(result.log).items():
                show(f"  {stage}", seconds, _stages(before.log + after.log).get(stage, 0) / 2 or np.nan)


def with_more_speech(corpus: Corpus, base: Run, times: int, folder: Path) -> None:
    """Each copy is played up to 5% faster or slower, and its contexts differ in their last number."""
    percents = np.linspace(95, 105, times).round().astype(int)

    def copies(utterance: Utterance) -> list[str]:
        samples, rate = soundfile.read(utterance.audio)
        names = []
        played = {percent: resample(samples, 100, percent) for percent in set(percents)}
        for copy, percent in enumerate(percents):
            names.append(f"{utterance.name}-{copy}")
            write_wav(folder / f"wav/{names[-1]}.wav", played[percent] * (1 - copy / 100), rate)
            label = utterance.label
            contexts = tuple(
                _LAST_NUMBER.sub(lambda match, k=copy: str(int(match[0]) + 10 * k), c) for c in label.contexts
            )
            ends = label.ends and tuple(end * int(percent) // 100 for end in label.ends)
            (folder / f"wav/{names[-1]}.lab").write_text(replace(label, contexts=contexts, ends=ends).to_text())
        return names

    with start_workers() as workers:
        names = [name for own in workers.map(copies, corpus.utterances(), "copying") for name in own]
    (folder / "all.list").write_text("\n".join(names))
    places = {"corpus.audio": folder / "wav", "corpus.labels": folder / "wav", "corpus.train": folder / "all.list"}
    large = corpus.train(folder / "large", **places)
    show(f"training on {times} times the speech / on the corpus", large.seconds, base.seconds)
    for stage, seconds in _stages(large.log).items():
        show(f"  {stage}", seconds, _stages(base.log).get(stage) or np.nan)
    show("its peak memory", large.peak_bytes / 1e6, base.peak_bytes / 1e6, "MB")
