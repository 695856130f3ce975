"""The hand-made mutants keep up with the source."""

from tests.mutation.mutants import BY_HAND, ROOT, SOURCES, by_hand


def test_each_hand_made_mutant_still_fits_its_file_and_compiles():
    sources = {path: (ROOT / path).read_text("utf-8") for paths in SOURCES.values() for path in paths}
    compiled = [compile(one.apply(sources[one.path]), one.path, "exec") for one in by_hand(sources)]
    assert len(compiled) == len(BY_HAND)
