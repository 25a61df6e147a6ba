"""The target of the EM fuzzer, without the fuzzer."""

from fuzz.em_fuzzer import accepts, examples


def test_it_takes_its_examples():
    assert [accepts(example) for example in examples()] == [True] * 3
