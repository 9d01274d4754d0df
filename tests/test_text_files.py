# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest

from gnuradio.mumimo.text_files import read_text

TEXT = 'name = "Büro €"\n\ngain = 3\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        *((each, mark) for each in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")),
        ("utf-32-le", "\ufeff"),
        ("cp1252", ""),
    ],
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, mark, end):
    (tmp_path / "t").write_bytes((mark + TEXT.replace("\n", end)).encode(encoding))
    assert read_text(tmp_path / "t", 1000) == TEXT


def test_the_limit_is_exact(tmp_path):
    (tmp_path / "t").write_text("12345")
    assert read_text(tmp_path / "t", 5) == "12345"
    with pytest.raises(ValueError, match="the limit is 4 bytes"):
        read_text(tmp_path / "t", 4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "cannot read .*No such file"),
        (os.mkdir, "not a regular file"),
        (os.mkfifo, "not a regular file"),
        (lambda path: path.write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), "not text"),
        (lambda path: path.write_bytes(TEXT.encode("utf-16")[:-1]), "starts as utf-16"),
    ],
)
def test_what_is_not_text_is_refused_with_its_cause(tmp_path, make, cause):
    make(tmp_path / "t")
    with pytest.raises(ValueError, match=cause):
        read_text(tmp_path / "t", 1000)
