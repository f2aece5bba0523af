from pathlib import Path

import pytest

import hts_py
from hts_py import HtsError
from hts_py.support.settings import _keys, load_settings
from hts_py.training.config import PRESETS, Config, load_config

ROOT = Path(__file__).parents[2]
CORPUS = "corpus:\n  audio: wav\n  labels: ~/lab\n"


def load(folder, text, **overrides):
    (folder / "c.yaml").write_text(text)
    return load_config(folder / "c.yaml", {key.replace("__", "."): value for key, value in overrides.items()})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("corpus:\n\taudio: wav\n", "line 2: .*holds a tab; type plain"),
        ("corpus:\n  audio:\twav\n", "line 2: .*holds a tab; type plain"),
        (CORPUS + "\tdev: a\n", "line 4: .*holds a tab; type plain"),
        ("corpus:\n\u00a0\u00a0audio: wav\n", r"line 2: .*\(no-break space\); type plain spaces"),
        (CORPUS + "language:\u00a0en\n", "line 4: .*no-break space"),
        (CORPUS + "language\u202f: fr\n", "line 4: .*narrow no-break space"),
        (CORPUS + "training: {states: 3,\u00a0flat_passes: 2}\n", "line 4: .*no-break space"),
        (CORPUS + "language: en\u00a0# English\n", "line 4: .*no-break space"),
        ("corpus:\n\u3000audio: wav\n", "line 2: .*ideographic space"),
    ],
)
def test_a_tab_or_a_special_space_gets_plain_words(tmp_path, text, message):
    with pytest.raises(HtsError, match=message):
        load(tmp_path, text)


def test_a_special_space_may_stand_in_a_path_or_a_comment(tmp_path):
    config = load(tmp_path, CORPUS + "  dev: my\u00a0list  # note\u00a0:\tmine\n  train: '\u3000a'\n")
    assert config.corpus.dev.name == "my\u00a0list"


def test_none_in_an_override_is_a_name_where_the_key_has_that_choice(tmp_path):
    config = load(tmp_path, CORPUS + "questions: q.hed\n", base_voice="none", questions="none")
    assert (config.base_voice, config.questions) == ("none", None)


def test_values_take_their_fields_types(tmp_path):
    config = load(tmp_path, CORPUS + "training: {variance_floor: 1e-3}\nquestions: no\n", analysis__order="24")
    assert (config.corpus.audio, config.corpus.labels) == (tmp_path / "wav", Path.home() / "lab")
    assert (config.training.variance_floor, config.questions.name, config.analysis.order) == (0.001, "no", 24)


def test_root_and_overrides_place_paths(tmp_path):
    corpus = load(tmp_path, CORPUS, corpus__root="data", corpus__dev="mine.list").corpus
    assert (corpus.audio, corpus.dev) == (Path("data/wav"), Path("mine.list"))


def test_a_base_file_gives_defaults(tmp_path):
    (tmp_path / "b.yaml").write_text("training: {states: 3, tied_passes: 1}")
    training = load(tmp_path, CORPUS + "base: b.yaml\ntraining: {states: 4}").training
    assert (training.states, training.tied_passes) == (4, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CORPUS + "langauge: en", "line 4: unknown key 'langauge'; did you mean 'language'"),
        (CORPUS + "order: 3", "did you mean 'analysis.order'"),
        (CORPUS + "analysis:\n  order: 2.5", "line 5: analysis.order is '2.5'; it takes a whole number"),
        (CORPUS + "analysis:\n  alpha: .nan", "takes a number"),
        (CORPUS + "training: 3", "is a section"),
        (CORPUS + "  audio: x", "given twice"),
        (CORPUS + "language: [en]", "not a list"),
        (CORPUS + "base: c.yaml", "name each other"),
        (CORPUS + "base: small", "line 4: base is 'small'.* presets are compact, context_free, default, hts_demo"),
        (CORPUS + "base: " + "x" * 5000, "no such preset"),
        (CORPUS + "base: [compact]", "not a list"),
        ("corpus:\n\taudio: x", "line 2: not valid YAML"),
        ("corpus: {audio: x}", "corpus.labels is missing"),
        ("", "expected lines"),
        ("a: &a {b: *a}", "past the limit"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(HtsError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("configs/*.yaml"), *ROOT.glob("egs/*/*.yaml")]), ids=lambda p: p.name
)
def test_shipped_configs_load(path):
    overrides = {"corpus.audio": "a"}
    if path.parent.name == "configs":
        overrides["corpus.labels"] = "b"
    assert load_settings(Config, path, overrides, PRESETS)


@pytest.mark.parametrize("base", ["compact", ROOT / "configs/compact.yaml"])
def test_the_compact_preset_keeps_neither_forests_nor_audio(tmp_path, base):
    for config in (load(tmp_path, f"{CORPUS}base: {base}"), load(tmp_path, CORPUS, base=base)):
        assert (config.boosting.enabled, config.vocoder.store_megabytes) == (False, 0)


def test_each_preset_is_in_the_package_and_its_file_in_configs_gives_the_same(tmp_path):
    names = sorted(path.name for path in PRESETS.iterdir())
    assert names == sorted(path.name for path in ROOT.glob("configs/*.yaml"))
    assert PRESETS.is_relative_to(Path(hts_py.__file__).parent)
    for name in names:
        by_name = load(tmp_path, CORPUS, base=Path(name).stem, corpus__root="data")
        assert by_name == load(tmp_path, CORPUS, base=ROOT / "configs" / name, corpus__root="data")


def test_an_overridden_base_replaces_the_files_own_and_yields_to_its_keys(tmp_path):
    (tmp_path / "old.yaml").write_text("training: {states: 3, tied_passes: 1}")
    (tmp_path / "new.yaml").write_text("training: {states: 7, flat_passes: 2}")
    text = CORPUS + "base: old.yaml\ntraining: {flat_passes: 9}"
    training = load(tmp_path, text, base=tmp_path / "new.yaml").training
    assert (training.states, training.tied_passes, training.flat_passes) == (7, 3, 9)


@pytest.mark.parametrize("null", ["null", "", None])
def test_a_null_override_clears_the_base(tmp_path, null):
    (tmp_path / "b.yaml").write_text("training: {states: 3}")
    assert load(tmp_path, CORPUS + "base: b.yaml", base=null) == load(tmp_path, CORPUS)


def test_a_file_hides_the_preset_of_its_name_and_a_folder_does_not(tmp_path):
    (tmp_path / "compact").mkdir()
    assert not load(tmp_path, CORPUS + "base: compact").boosting.enabled
    (tmp_path / "default").write_text("training: {states: 3}")
    assert load(tmp_path, CORPUS + "base: default").training.states == 3


def test_a_presets_paths_are_relative_to_the_config_that_names_it(tmp_path):
    assert load(tmp_path, "base: hts_demo").corpus.audio == tmp_path / "raw"


def test_every_key_is_documented():
    manual = (ROOT / "docs/reference/config.md").read_text()
    assert [key for key in _keys(Config, "") if f"`{key}`" not in manual] == []


def test_names_stay_text_and_lists_are_read(tmp_path):
    config = load(tmp_path, CORPUS + "language: no\nprosody:\n  factors: [accent, morae]", clustering__fields="phone")
    assert (config.language, config.prosody.factors, config.clustering.fields) == (
        "no",
        ("accent", "morae"),
        ("phone",),
    )
