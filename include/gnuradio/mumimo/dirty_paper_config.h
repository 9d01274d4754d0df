// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/api.h>

#include <cstdint>
#include <optional>
#include <string>

namespace gr::mumimo {

/// What both ends of a dirty-paper code agree on beforehand.
class MUMIMO_API dirty_paper_config
{
public:
    static constexpr int min_length = 1000;
    static constexpr int max_length = 100000;

    /// \param rate   bits per real sample: 0.5, 1 or 2
    /// \param length real samples in a codeword
    /// \param kind   "tcq-ldpc", "tcq-irregular", "nested-turbo", "tcq-ttcm", "modulo-ldpc", or
    ///               "ttcm", which is for the first user and cancels nothing
    /// \param seed   of the dither
    /// \param share  of the samples that come from the second branch, in the two nested codes
    /// \throws std::invalid_argument naming the argument that is out of range
    explicit dirty_paper_config(double rate = 1, int length = 10000, std::string kind = "tcq-ldpc",
                                uint32_t seed = 0, std::optional<double> share = {});

    double rate() const { return d_rate; }
    int length() const { return d_length; }
    const std::string& kind() const { return d_kind; }
    uint32_t seed() const { return d_seed; }
    std::optional<double> share() const { return d_share; }
    int message_bits() const { return static_cast<int>(d_rate * d_length); }
    bool cancels() const { return d_kind != "ttcm"; }

private:
    double d_rate;
    int d_length;
    std::string d_kind;
    uint32_t d_seed;
    std::optional<double> d_share;
};

} // namespace gr::mumimo
