from pipeline.common.text import code_key, key_of

CYRILLIC, LATIN = "АВЕКМНОРСТУХІ-150", "ABEKMHOPCTYXI-150"


def test_codes_that_look_alike_are_the_same_but_stored_keys_are_not_changed():
    assert code_key(CYRILLIC) == code_key(f" {LATIN.lower()}")
    assert key_of(CYRILLIC) == CYRILLIC.lower() != key_of(LATIN)


def test_letters_that_only_sound_alike_stay_apart():
    assert len({code_key(code) for code in ("Д-240", "D-240", "Р-240", "R-240", "З-240", "3-240", "D240")}) == 7
