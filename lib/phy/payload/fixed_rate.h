// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/dirty_paper/dirty_paper_code.h"
#include "phy/frame/codeword.h"

#include <functional>
#include <map>

namespace gr::mumimo::phy {

/// Runs the dirty-paper codes of fixed rate on subchannels. A block's line is the I and Q of its
/// cells. Beside the paper's nested codes, a stream that cancels nothing has its TTCM.
class fixed_rate_coder
{
public:
    /// `cells` holds the subchannel's interference, negated, and is given what to send.
    void encode(const subchannel& part, const std::function<void(uint8_t*, size_t)>& source,
                cf* cells);
    /// Passes on each block whose CRC holds. Returns the failures.
    size_t decode(const subchannel& part, const cf* cells,
                  const std::function<void(const uint8_t*, size_t)>& sink);

private:
    coding::dirty_paper_code& code_for(const subchannel& part);

    // Their interleavers take long to draw.
    std::map<std::tuple<std::string, int, size_t, size_t>,
             std::unique_ptr<coding::dirty_paper_code>>
        d_codes;
    std::vector<uint8_t> d_message;
    std::vector<uint8_t> d_bits;
    std::vector<double> d_line;
    std::vector<double> d_sent;
};

} // namespace gr::mumimo::phy
