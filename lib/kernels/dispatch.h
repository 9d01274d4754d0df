// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::mumimo::kernels {

/// The instruction sets that both this build and this CPU have, best first.
std::vector<std::string> instruction_sets();

/// Makes every kernel use one of instruction_sets(). For tests; not thread-safe.
void use_instruction_set(const std::string& name);

} // namespace gr::mumimo::kernels
