"""The pool against a dict."""

from itertools import product

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from counters.engine.pool import FULL, concatenate, empty_pool, gather, intern_all, interned
from tests.engine.invariants import verify_pool

SEQUENCES = st.lists(st.lists(st.sampled_from([0, 1, 65535]), max_size=5).map(tuple), max_size=80)
MANY = list(product(range(3), repeat=6))  # enough to double the slots five times


def laid_out(sequences):
    return concatenate(np.array(each, np.uint16) for each in sequences)


@given(SEQUENCES, st.integers(0, 80), st.integers(0, 200))
@example(MANY + MANY, 700, 10_000)
def test_it_numbers_as_a_dict_does_until_it_is_full(sequences, entries, codes):
    pool, known = empty_pool(entries, codes), {}
    for each in sequences:
        if len(known) < entries and sum(map(len, known)) + len(each) <= codes:
            known.setdefault(each, len(known))
    numbers = intern_all(pool, *laid_out(sequences))
    assert numbers.tolist() == [known.get(each, FULL) for each in sequences]
    assert verify_pool(pool) == list(known)


@given(SEQUENCES, SEQUENCES)
def test_a_grown_pool_keeps_its_numbers(first, second):
    pool = interned(*laid_out(first))[0].grown(160, 800)
    intern_all(pool, *laid_out(second))
    assert verify_pool(pool) == list(dict.fromkeys(first + second))


def test_sequences_with_equal_hashes_stay_apart():
    rows = np.random.default_rng(0).integers(2**16, size=(300_000, 4), dtype=np.uint16)
    pool, numbers = interned(rows.ravel(), np.arange(0, rows.size + 1, 4))
    assert len(np.unique(pool.hashes)) < len(rows)
    assert np.array_equal(numbers, np.arange(len(rows)))


@given(SEQUENCES.filter(len), st.lists(st.integers(0, 79)))
def test_gathering_is_indexing(sequences, picks):
    which = np.array(picks, np.int64) % len(sequences)
    codes, starts = gather(*laid_out(sequences), which)
    gathered = [tuple(each.tolist()) for each in np.split(codes, starts)[1:-1]]
    assert gathered == [sequences[at] for at in which]
