# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo

H = np.array([[1.5 + 2j, -0.25 - 1e-3j, 3], [-2j, 4 - 1j, 0.5 + 0.5j]])
CLEAN = "1.5+2i,-0.25-1e-3i,3\n-2i,4-1i,0.5+0.5i\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, text, encoding="utf-8", name="h.csv"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return mumimo.open_channel(tmp_path / name).H[0, 0]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("i", "j").rstrip(),
        CLEAN.upper().replace("\n", "\r\n"),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", " ", "   ", ", ", " ; ")),
        *(EUROPEAN.replace(";", separator) for separator in ";\t "),
        '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
        "Channel at 2.4 GHz, room 3; run 1\n\n" + CLEAN.replace("\n", "\n,,\n"),
        "Channel 2 x 3\n" + CLEAN.replace(",", " "),
        "2x3 channel,,\ntx 1,tx 2,tx 3\n" + CLEAN,
        "sep=;\n" + EUROPEAN.replace("\n", ";;\n"),
        "# 1,2,3\n% 4,5,6\n" + CLEAN.replace("\n", " # remark\n"),
        ",tx1,tx2,tx3\nrx1," + CLEAN.replace("\n-", "\nrx2,-"),
        ",0,1,2\n0," + CLEAN.replace("\n-", "\n1,-"),
        "Title\n," + CLEAN.replace("\n", "\n,"),
        "  1.5000 + 2.0000i  -0.2500 - 0.0010i   3.0000 + 0.0000i\n 0 - 2i  4 - 1i  .5 + .5i",
        "1.5+j2, \u22120.25+-1E-03j, +3.;\n-2*i, 4-i, (0.5 + 0.5j);",
    ],
)
def test_ordinary_spellings_give_one_matrix(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text), H)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251", "cp932"])
def test_a_title_in_any_encoding_is_passed_over(tmp_path, encoding):
    np.testing.assert_array_equal(read(tmp_path, "Канал\r\n" + EUROPEAN, encoding, "H.TXT"), H)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("matrix", [rayleigh(3, 4), rayleigh(3, 1), rayleigh(1, 2).real])
def test_what_numpy_writes_is_read_back(tmp_path, delimiter, matrix):
    np.savetxt(tmp_path / "h.dat", matrix, delimiter=delimiter, header="a header")
    np.testing.assert_array_equal(mumimo.open_channel(tmp_path / "h.dat").H[0, 0], matrix)


def test_commas_between_whole_numbers_are_separators(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, "Run of 1\n1,0\n0,1\n"), np.eye(2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("4-1i", "4-1x"), "line 2: entry 2 is '4-1x'"),
        (CLEAN.replace("1.5+2i", "oops"), "line 1: entry 1 is 'oops'"),
        (CLEAN.replace("1.5+2i", ""), "line 1: entry 1 is empty"),
        (CLEAN.replace("4-1i", ""), "line 2: entry 2 is empty"),
        (CLEAN + "Total\n", "line 3: entry 1 is 'Total'"),
        ("1,2\n#DIV/0!,4\n5,6\n", "line 2: entry 1 is '#DIV/0!'"),
        ("#N/A;2\n3;4\n", "line 1: entry 1 is '#N/A'"),
        ("1;2\n(0,25);4\n", "line 2: entry 1"),
        ("1,2\n3\n", "line 2 has 1 entries, but line 1 has 2"),
        ("1,5;1.234\n2;3\n", "one decimal mark"),
        ("0,1\n1+2i,0.5\n", "may number the columns"),
        ("re,im\n1,2\n3,4\n", "real and imaginary parts"),
        ("1.0 +2.0i 3.0 -4.0i\n", "real and imaginary parts"),
        ("mag,phase\n1,20\n3,40\n", "magnitudes and phases"),
        ("a,1,2\nb,3,4\nGrand Total,4,6\n", "line 3 is named 'Grand Total'"),
        ("rx1,1,2\nMean,1,2\nrx2,3,5\n", "line 2 is named 'Mean'"),
        ("rx1,1,2\nrx2,3,4\n\u5408\u8a08,4,6\n", "Line 3 is the sum.*--axes"),
        (CLEAN + "\n1.5,3.75-1i,3.5+0.5i\n", "Line 4 is the sum"),
        ("1.5,2.25\n0.5,-1\n1,0.63\n", "Line 3 is the mean"),
        ("1.5,2.25,3.75\n0.5,-1,-0.5\n", "last column is the sum"),
        ("tx1,tx2,Sum\n1,2,3\n", "column 3 is named 'Sum'"),
        ("Freq (Hz),h\n2.4e9,1+2i\n", "column 1 is named 'Freq"),
        ("1,0.5,2i\n2,1.5,-1i\n", "first column may number the rows"),
        ("0,0,1i\n0,1,2i\n1,0,0.5\n1,1,4.5\n", "first column may number the rows"),
        ("1,nan\n2,3\n", "finite.*rx 0, tx 1"),
        ("__import__('os')\n", "no row of numbers"),
        ("\n \n", "no numbers"),
        ("", "empty"),
        ("1,2\n" * 1_100_000, "the limit is"),
    ],
    ids=lambda value: value[:24],
)
def test_a_doubtful_matrix_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "axes", "said"),
    [
        ("1,0\n0,1\n1,1\n", None, "Line 3 is the sum"),
        ("1.5,0\n0,1\n1.5,1\n", "rx,tx", "Line 3 is the sum"),
        ("1,25\n0,5\n", None, "decimal comma"),
        ("1i,2\n4,3\n\n7,6\n9,1\n", None, "2 blocks of 2 lines"),
        ("1.5,2\n", None, "The channel is real"),
    ],
)
def test_what_may_well_be_a_channel_is_read_with_a_note(tmp_path, text, axes, said):
    (tmp_path / "h.csv").write_text(text)
    channel = mumimo.open_channel(tmp_path / "h.csv", axes=axes)
    assert channel.H.shape[2:] == (len(text.split()), 2)
    assert said in " ".join(channel.notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("tx2,tx1\n1i,2.5\n", "columns are named out of order"),
        (",tx1,tx2\nrx2,1i,2.5\nrx1,3,1\n", "rows are named out of order"),
        ("tx1,tx2,tx3\n1i,2.5,\n", "3 columns are named, but only 2"),
    ],
)
def test_names_that_disagree_with_the_numbers_get_a_note(tmp_path, text, said):
    (tmp_path / "h.csv").write_text(text)
    (note,) = mumimo.open_channel(tmp_path / "h.csv").notes
    assert said in note


def test_a_clean_matrix_needs_no_note(tmp_path):
    (tmp_path / "h.csv").write_text(CLEAN)
    assert mumimo.open_channel(tmp_path / "h.csv").notes == ()
