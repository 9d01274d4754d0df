// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/codeword.h"

#include <map>
#include <mutex>

namespace gr::mumimo::mac {

/// Holds the receivers' hard decisions against the coded bits that were sent, where both ends are
/// in one process. Nothing that it knows goes back to either.
class bit_error_counter
{
public:
    void sent(const phy::code_block& block, const uint8_t* bits);
    void heard(size_t user, const phy::code_block& block, const int8_t* llrs);
    /// Nothing if the user has had no bits.
    std::optional<double> rate(size_t user);

private:
    struct tally {
        uint64_t bits = 0;
        uint64_t half_errors = 0;
    };

    std::mutex d_mutex;
    std::map<std::tuple<uint32_t, int, size_t, size_t>, std::vector<uint8_t>> d_sent;
    std::map<size_t, tally> d_tallies;
};

} // namespace gr::mumimo::mac
