"""The cases in which a hybrid test can end."""

import pytest
from cases import assert_same

import lifezoo as lz

UNIFIED = lz.UnifiedHybrid(10, k=2, r=4, early=5, late=8)
GENERAL = lz.GeneralizedProgressiveHybrid([1, 2, 0, 1], k=2, stop=5)
IMPROVED = lz.ImprovedAdaptiveProgressive([1, 2, 1, 1], threshold=2, stop=5)


@pytest.mark.parametrize(
    ("scheme", "times", "suspended", "words"),
    [
        (UNIFIED, [1, 2, 3, 4, 4.5], {5: 5}, "by the clock, at 5: failure 4 had come before"),
        (UNIFIED, [1, 2, 3, 6], {6: 6}, "at failure 4 (6): after 5 and before 8"),
        (UNIFIED, [1, 2, 7], {8: 7}, "by the clock, at 8: failure 4 had not come"),
        (UNIFIED, [9, 1], {9: 8}, "at failure 2 (9)"),
        (lz.GeneralizedTypeIHybrid(10, 2, 4, 5), [1, 2, 3, 4], {4: 6}, "at failure 4 (4): before 5"),
        (lz.GeneralizedTypeIIHybrid(10, 4, 5, 8), [], {8: 10}, "by the clock, at 8"),
        (lz.GeneralizedTypeIIHybrid(3, 2, 5, 8), [1, 2, 3], {}, "when the last unit failed"),
        (GENERAL, [1, 6], {1: 1, 6: 5}, "at failure 2 (6)"),
        (GENERAL, [1, 2, 3], {1: 1, 2: 2, 5: 2}, "by the clock, at 5"),
        (GENERAL, [1, 2, 3, 4], {1: 1, 2: 2, 4: 1}, "at failure 4 (4)"),
        (IMPROVED, [1, 3, 4], {1: 1, 5: 5}, "by the clock, at 5"),
        (IMPROVED, [1, 3, 4, 4.5], {1: 1, 4.5: 4}, "at failure 4 (4.5)"),
    ],
)
def test_how_the_test_ended(scheme, times, suspended, words):
    sample = scheme.observe(times)
    assert_same(sample, lz.life_data(times, list(suspended), right_counts=list(suspended.values())))
    assert words in repr(sample)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: UNIFIED.observe([1]), "at least until failure 2"),
        (lambda: UNIFIED.observe([1, 2, 3, 6, 7]), "ends at failure 4"),
        (lambda: UNIFIED.observe([1, 2, 3, 4, 6]), "after the stop at 5"),
        (lambda: UNIFIED.observe([1, 2, 9]), "after the stop at 8"),
        (lambda: GENERAL.observe([1, 6, 7]), "ends at failure 2"),
        (lambda: IMPROVED.observe([1, 6]), "after the stop at 5"),
        (lambda: lz.UnifiedHybrid(10, 4, 4, 1, 2), "k must be below r"),
        (lambda: lz.GeneralizedTypeIIHybrid(10, 4, 2, 1), "early must be below late"),
        (lambda: lz.ImprovedAdaptiveProgressive([1, 1], 3, 2), "threshold must be below stop"),
    ],
)
def test_what_the_rule_cannot_produce(make, words):
    with pytest.raises(lz.LifezooError, match=words):
        make()


def test_a_file_may_list_the_survivors():
    table = {"time": [1, 2, 7, 8], "state": ["F", "F", "F", "S"], "count": [1, 1, 1, 7]}
    assert lz.read(table, scheme=UNIFIED) == lz.read({"time": [1, 2, 7]}, scheme=UNIFIED) == UNIFIED.observe([1, 2, 7])
    with pytest.raises(lz.LifezooError, match="leaves 7 units suspended at 8, but the file has 6"):
        lz.read(table | {"count": [1, 1, 1, 6]}, scheme=UNIFIED)
