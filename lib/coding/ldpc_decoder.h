// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_code.h"

#include <volk/volk_alloc.hh>

#include <bitset>
#include <memory>

namespace gr::mumimo::coding {

/// Information bits from `first` to before `end`, one to a byte.
struct known_bits {
    const uint8_t* bits;
    size_t first;
    size_t end;
};

/// Layered offset min-sum decoding of any ldpc_code, on 8-bit soft values. The caller iterates
/// until its own test passes, since the parity checks alone also accept a wrong codeword.
class ldpc_decoder
{
public:
    ldpc_decoder();

    /// Starts on `sent` rate-matched soft values. `code` must outlive the decoding.
    void load(const ldpc_code& code, const int8_t* llrs, size_t sent, known_bits known = {});

    void iterate();
    /// Part of an iteration: the rows up to the next core row, and that one. Returns how
    /// many of that row's checks failed before they had their say.
    size_t step();

    /// Whether the core checks hold. They cover every information bit.
    bool converged() const;

    /// Writes the beliefs in the code's info_bits() bits.
    void info_beliefs(int8_t* out) const;

private:
    size_t update(size_t row);

    const ldpc_code* d_code = nullptr;
    std::vector<uint8_t> d_schedule; // the rows that were sent
    size_t d_parity_bits = 0;
    size_t d_place = 0;                            // in the schedule
    std::bitset<ldpc_code::max_columns> d_updated; // by row
    std::unique_ptr<kernels::belief_columns> d_beliefs;
    volk::vector<int8_t> d_messages;
};

} // namespace gr::mumimo::coding
