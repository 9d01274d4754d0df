# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes, alone and as blocks."""

import pickle

import numpy as np
import pytest

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo.analysis.code_errors import count_errors, gaussian
from gnuradio.mumimo.dirty_paper import KINDS, DirtyPaperCode


@pytest.mark.long
@pytest.mark.parametrize(("kind", "gap_db"), [("tcq-ldpc", 1.5), ("ttcm", 0.995)])
def test_the_gap_to_capacity_over_ten_million_bits(kind, gap_db):
    count = count_errors(mumimo.dirty_paper_code(kind=kind), gap_db, 10**7, gaussian(20))
    assert count.bits >= 10**7
    assert count.errors <= 1e-5 * count.bits
    assert count.gap_db <= (1.0 if kind == "ttcm" else 1.53)


@pytest.mark.parametrize(("rate", "gap_db", "aim_db"), [(0.5, 1.2, 1.3), (1, 0.9, 1.0)])
def test_the_long_irregular_code_is_nearer_to_capacity(rate, gap_db, aim_db):
    code = mumimo.dirty_paper_code(rate, 100_000, "tcq-irregular")
    count = count_errors(code, gap_db, 10**6, gaussian(20))
    assert count.errors <= 1e-5 * count.bits
    assert count.gap_db <= aim_db
    assert count_errors(code, 0.3, 1, gaussian(20)).errors > 1000  # under the quantiser's loss


@pytest.mark.parametrize(
    ("kind", "sums"),
    [
        ("tcq-ldpc", [-89.97, 225.31, -204.92]),
        ("modulo-ldpc", [-74.04, -17.8, 40.91]),
        ("tcq-irregular", [21.77, -54.36, -50.31]),
    ],
)
def test_a_code_keeps_its_format_so_that_stored_samples_decode(kind, sums):
    for rate, expected in zip((0.5, 1, 2), sums, strict=True):
        code = DirtyPaperCode(rate, 30_001, kind, 0, None, True)  # the same at any vector width
        sent = code.encode(np.random.RandomState(1).randint(2, size=code.message_bits), 0, 0.01)
        assert sent @ np.cos(np.arange(30_001)) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "interference",
    [
        lambda rng, n: np.zeros(n),
        gaussian(30),
        lambda rng, n: 31.6 * rng.choice([-1, 1], n),
        lambda rng, n: rng.standard_cauchy(n),
    ],
    ids=["none", "gaussian", "binary", "cauchy"],
)
def test_the_cliff_stays_in_place_whatever_the_interference(interference):
    code = mumimo.dirty_paper_code()
    assert count_errors(code, 1.33, 200_000, interference).errors == 0
    assert count_errors(code, 0.95, 400_000, interference, most_errors=0).errors > 0


@pytest.mark.parametrize("rate", [0.5, 1, 2])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("length", [1000, 99_999])
def test_every_code_has_unit_power_and_its_rate(kind, rate, length):
    code = mumimo.dirty_paper_code(rate, length, kind)
    assert code.message_bits == int(rate * length)
    count = count_errors(code, 7, 40_000, gaussian(10))
    assert count.errors == 0
    assert count.power == pytest.approx(1, abs=0.02)
    assert np.mean(code.encode(np.zeros(code.message_bits), 0, 0.1) ** 2) == pytest.approx(1, 0.1)


def test_the_papers_code_beats_its_two_baselines():
    errors = {
        kind: count_errors(
            mumimo.dirty_paper_code(kind=kind), 1.7, 10**5, gaussian(9), 0, 99
        ).errors
        for kind in ("nested-turbo", "tcq-ttcm", "modulo-ldpc")
    }
    assert errors["nested-turbo"] < 10 < 99 < min(errors["tcq-ttcm"], errors["modulo-ldpc"])


def test_the_dither_must_be_shared_and_a_copy_shares_it():
    code, bits = mumimo.dirty_paper_code(1, 1000, seed=3), np.arange(1000) % 2
    x = code.encode(bits, 0, 0.01)
    assert np.array_equal(pickle.loads(pickle.dumps(code)).decode(x, 0.01), bits)
    assert np.mean(mumimo.dirty_paper_code(1, 1000).decode(x, 0.01) != bits) > 0.3


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda c: mumimo.dirty_paper_code(rate=1.5), "rate"),
        (lambda c: mumimo.dirty_paper_code(length=999), "length"),
        (lambda c: mumimo.dirty_paper_code(kind="best"), "kind"),
        (lambda c: mumimo.dirty_paper_code(share=0.3), "share"),
        (lambda c: c.encode(np.ones(999), 0, 1), "bits must be 1000"),
        (lambda c: c.encode(np.full(1000, 2), 0, 1), "0 or 1"),
        (lambda c: c.encode(np.ones(1000), np.nan, 1), "interference must be finite"),
        (lambda c: c.encode(np.ones(1000), np.ones(1000) * 1j, 1), "I and Q"),
        (lambda c: c.encode(np.ones(1000), 0, 0), "noise"),
        (lambda c: c.decode("text", 1), "samples"),
        (lambda c: mumimo.dirty_paper_code(1, 1000, "ttcm").encode([1] * 1000, 1, 1), "first user"),
        (lambda c: mumimo.dpc_decoder(c, -1), "noise"),
    ],
)
def test_bad_arguments_are_named(call, named):
    with pytest.raises(ValueError, match=named):
        call(mumimo.dirty_paper_code(length=1000))


@pytest.mark.parametrize(
    ("kind", "rate", "length"),
    [("tcq-ldpc", 2, 100_000), ("tcq-ldpc", 0.5, 30_001), ("ttcm", 1, 1000)],
)
def test_the_blocks_carry_i_and_q_through_interference(kind, rate, length):
    code, rng = mumimo.dirty_paper_code(rate, length, kind), np.random.default_rng(0)
    bits = rng.integers(2, size=6 * code.message_bits).tolist()
    known, noise = rng.normal(0, [[[20 * (kind != "ttcm")]], [[0.1]]], (2, 3 * length, 2)) @ [1, 1j]
    graph, add = gr.top_block(), blocks.add_cc()
    encoder = mumimo.dpc_encoder(code, 0.02, complex=True)
    sent, heard = blocks.vector_sink_c(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(bits), encoder, add, mumimo.dpc_decoder(code, 0.02, True), heard
    )
    graph.connect(blocks.vector_source_c(known + noise), (add, 1))
    graph.connect(encoder, sent)
    if kind != "ttcm":
        graph.connect(blocks.vector_source_c(known), (encoder, 1))
    graph.run()
    assert heard.data() == bits
    assert np.mean(np.abs(sent.data()) ** 2) == pytest.approx(1, abs=0.03)
