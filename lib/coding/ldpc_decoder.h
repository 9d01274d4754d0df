// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_code.h"

#include <volk/volk_alloc.hh>

#include <array>

namespace gr::mumimo::coding {

/// Layered offset min-sum decoding of any ldpc_code, on 8-bit soft values. The caller iterates
/// until its own test passes, since the parity checks alone also accept a wrong codeword.
class ldpc_decoder
{
public:
    ldpc_decoder();

    /// Starts on `sent` rate-matched soft values. `code` must outlive the decoding.
    void load(const ldpc_code& code, const int8_t* llrs, size_t sent);

    void iterate();

    /// Whether the core checks hold. They cover every information bit.
    bool converged() const;

    /// Writes the beliefs in the code's info_bits() bits.
    void info_beliefs(int8_t* out) const;

private:
    /// A column stays at the rotation of the layer that last wrote it. It has two homes, so that
    /// a layer never writes what it has yet to read.
    struct column {
        int8_t* beliefs;
        int8_t* spare;
        size_t rotation;
    };

    const int8_t* rotated(size_t index, size_t shift) const;

    const ldpc_code* d_code = nullptr;
    size_t d_rows = 0;
    std::array<column, ldpc_code::max_columns> d_columns{};
    volk::vector<int8_t> d_beliefs;
    volk::vector<int8_t> d_messages;
};

} // namespace gr::mumimo::coding
