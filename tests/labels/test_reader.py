import pytest
from hypothesis import given
from hypothesis import strategies as st

from hts_py import HtsError
from hts_py.labels.label import Label
from hts_py.labels.pauses import with_true_neighbours
from hts_py.labels.reader import parse_label


@pytest.mark.parametrize(
    "text",
    [
        "0 1000000 a\n1000000 2500000 b\n",
        "# mine\n\n  0\t1000000\ta  -3.5 word\n1000000 2500000 b -2",
        "0.0 0.1 a\n0.1 .25 b",
        "0 1e6 a\n1e6 2.5e6 b",
        "0 400000 a[2] a\n400000 1000000 a[3]\n1000000 1500000 b[2]\n1500000 2500000 b[3]",
    ],
)
def test_layouts_read_alike(text):
    assert parse_label(text, "x") == Label(("a", "b"), (1000000, 2500000), "x")


def test_a_repeated_phone_stays_two_in_state_labels():
    assert parse_label("a[2]\na[3]\na[2]\na[3]", "x") == Label(("a", "a"), None, "x")


def test_boundaries_are_rounded_in_64_bits():
    label = parse_label("0 58324999 a\n58324999 58375001 b\n58375001 3000000000 c", "x")
    assert list(label.end_frames(5)) == [1166, 1168, 60000]


@given(st.lists(st.integers(0, 10**5), min_size=1, max_size=9).map(sorted), st.sampled_from([2.5, 5, 10, 5.805]))
def test_frames_survive_being_written_as_times(frames, period):
    assert list(Label(("a",) * len(frames)).with_end_frames(frames, period).end_frames(period)) == frames


@pytest.mark.parametrize("phone", ["ʔ", "a1", "_", "@", "a:", "A", "h#"])
def test_any_phone_name(phone):
    label = parse_label(f"x^x-{phone}+a=x@1_2/A:0\nx^{phone}-a+x=x@2_1/A:0", "x")
    assert label.phones == (phone, "a")
    assert with_true_neighbours(label) == label


def test_a_hole_becomes_a_pause():
    label = parse_label("1 2 a\n2 3 sil\n4 5 b\n6 7 c", "x")
    assert label.phones == ("sil", "a", "sil", "b", "sil", "c")
    assert [end / 1e7 for end in label.ends] == [1, 2, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "x.lab: holds no phones"),
        ("0 50000 a\n90000 60000 b", "x.lab, line 2: runs from 90000 to 60000"),
        ("0 90000 a\n\n50000 100000 b", "x.lab, line 3: starts at 50000"),
        ("0 50000 a\nb", "line 2: some lines have times"),
        ("0 50000", "line 1: expected"),
        ("0 1e999 a", "past the limit"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(HtsError, match=message):
        parse_label(text, "x.lab")


@given(st.lists(st.sampled_from(["0", "1", "5e5", "900000", "-1", ".", "a", "sil", "a[2]", "#", " ", " ", "\n"])))
def test_any_text_is_refused_or_survives_a_round_trip(pieces):
    try:
        label = parse_label("".join(pieces), "x")
    except HtsError:
        return
    assert len(label) > 0
    assert label.ends is None or list(label.ends) == sorted(label.ends)
    assert parse_label(label.to_text(), "x").contexts == label.contexts
