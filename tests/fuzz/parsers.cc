// SPDX-License-Identifier: GPL-3.0-or-later
// libFuzzer's entry to the parsers of all that comes over the air or the network: ./run fuzz
#include "parser_checks.h"

#include <cstdlib>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    using namespace gr::mumimo::checks;
    if (size == 0)
        return 0;
    const auto check = data[0] % 2 == 0 ? check_report : check_header;
    if (check({data + 1, data + size}) == verdict::broken)
        std::abort();
    return 0;
}
