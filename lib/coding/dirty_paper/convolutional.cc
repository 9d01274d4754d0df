// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/convolutional.h"

namespace gr::mumimo::coding {

convolutional_code::convolutional_code(std::vector<unsigned> checks, unsigned tap)
    : d_checks(std::move(checks)), d_tap(tap), d_sums(labels())
{
    for (unsigned label = 0; label < labels(); ++label)
        for (size_t bit = 0; bit < d_checks.size(); ++bit)
            d_sums[label] ^= (label >> bit & 1U) * d_checks[bit];
}

kernels::trellis convolutional_code::trellis(bool cosets) const
{
    unsigned states = 1;
    while (2 * states <= d_checks[0])
        states *= 2;
    std::vector<kernels::trellis::branch> branches;
    for (unsigned from = 0; from < states; ++from)
        for (unsigned syndrome = 0; syndrome < (cosets ? 2U : 1U); ++syndrome)
            for (unsigned input = 0; input < inputs(); ++input) {
                unsigned to = from;
                const unsigned label = encode(to, input, syndrome) + syndrome * labels();
                branches.push_back({static_cast<uint16_t>(from), static_cast<uint16_t>(to),
                                    static_cast<uint16_t>(label)});
            }
    return {size_t{labels()} << (cosets ? 1U : 0U), branches};
}

} // namespace gr::mumimo::coding
