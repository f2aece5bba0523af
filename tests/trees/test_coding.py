import numpy as np
import pytest

from hts_py.trees.coding import code_answers

FIELDS = [*"aaaabb", None, None, *"ccc", "a"]


def bits(yes):
    return np.packbits(yes, axis=1, bitorder="little")


@pytest.fixture(params=range(4))
def yes(request):
    """Of 40 runs of 5 items. Questions 1, 6 and 9 keep one answer through a run, and 3 is always true."""
    rng = np.random.default_rng(request.param)
    found = rng.random((200, len(FIELDS))) < rng.uniform(0.1, 0.9, len(FIELDS))
    found[:, [1, 6, 9]] = found[::5, [1, 6, 9]].repeat(5, axis=0)
    found[:, 3] = True
    return found


def test_answers_come_back_from_their_codes(yes):
    items, coded = np.array([7, 0, 199, 7]), code_answers(bits(yes), FIELDS)
    yes[:, 3] = False
    assert np.array_equal(coded.answers(items, len(FIELDS)), bits(yes[items]))


def test_questions_that_hold_through_each_run_are_found(yes):
    firsts = np.arange(200) // 5 * 5
    assert code_answers(bits(yes), FIELDS).answered_alike(firsts).tolist() == [1, 6, 9]
    yes[-1, 6] ^= True
    assert code_answers(bits(yes), FIELDS).answered_alike(firsts).tolist() == [1, 9]


def test_codes_in_two_lots_are_those_of_one(yes):
    yes, fields = yes[:, :-1], FIELDS[:-1]
    both = code_answers(bits(yes[:, :8]), fields[:8]).followed_by(code_answers(bits(yes[:, 8:]), fields[8:]), 8)
    for found, expected in zip(both, code_answers(bits(yes), fields), strict=True):
        assert np.array_equal(found, expected) and found.dtype == expected.dtype
