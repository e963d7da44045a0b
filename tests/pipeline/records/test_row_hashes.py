from collections import Counter

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.store.row_hashes import Lookup, column_hash, combine


def test_the_mixer_gives_splitmix64s_first_output_for_seed_0():
    assert combine([np.zeros(1, int)]).tolist() == [0xE220A8397B1DCDAF]


def test_stored_hashes_keep_their_values():
    columns = [pd.Series(["Ремък 7", None]), pd.Series([-0.0, 12.5]), pd.Series(pd.to_datetime(["1965-01-02", None]))]
    assert combine([*map(column_hash, columns), column_hash(columns[0], exact=True)]).tolist() == [
        17850615323147906236,
        9116298709414197655,
    ]


def test_texts_hash_alike_just_when_their_keys_are_equal():
    random = np.random.default_rng(1)
    letters = ["a", "A", "b", "0", "1", " ", "\xa0", "я", "Я", "ß", "ss", "Ａ"]
    texts = pd.Series(["".join(random.choice(letters, random.integers(1, 6))) for _ in range(5000)])
    assert pd.factorize(column_hash(texts))[0].tolist() == pd.factorize(texts.map(key_of))[0].tolist()


def test_a_lookup_agrees_with_a_dictionary():
    random = np.random.default_rng(2)
    repeats, counted, lookup, stored = Lookup(), Counter(), Lookup(), {}
    for _ in range(40):
        hashes = combine([random.integers(0, 600, random.integers(0, 80))])
        expected = []
        for value in hashes.tolist():
            expected.append(counted[value])
            counted[value] += 1
        assert repeats.number_repeats(hashes).tolist() == expected
        assert lookup.find(hashes).tolist() == [stored.get(value, -1) for value in hashes.tolist()]
        new = {value: len(stored) + n for n, value in enumerate(set(hashes.tolist()) - stored.keys())}
        lookup.add(np.array([*new], np.uint64), np.array([*new.values()]))
        stored |= new
