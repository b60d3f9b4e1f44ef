from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cjko.files.cells.delimited import _ragged, _rectangular

CELLS = st.sampled_from(
    [
        "",
        " ",
        "a",
        " é b ",
        "007",
        "NA",
        '""',
        '"a,b"',
        '"a\nb"',
        '"a""b"',
        '"a"b',
        'a""b',
        "\\",
        '"',
        ' "a"',
        '"a "',
        'a "b"',
    ]
)
LINES = st.lists(CELLS, min_size=3, max_size=3).map(",".join) | st.just("")


@settings(max_examples=300)
@given(st.lists(LINES, max_size=5), st.sampled_from(["\n", "\r\n", "\r"]), st.booleans())
def test_the_fast_parser_reads_what_the_general_one_reads(lines, line_end, ended):
    text = line_end.join(["x,y,z", *lines]) + line_end * ended
    assume(fast := _rectangular("file", text, ",", 3))
    general = _ragged("file", text, ",")
    assert fast.index.shape == general.index.shape and fast.words() == general.words()
