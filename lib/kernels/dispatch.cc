// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/dispatch.h"

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::mumimo::kernels {

namespace {
const auto& targets()
{
    static const auto all = hwy::SupportedAndGeneratedTargets();
    return all;
}
} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto target : targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_instruction_set(const std::string& name)
{
    for (const auto target : targets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    throw std::invalid_argument("this CPU has no instruction set named " + name);
}

} // namespace gr::mumimo::kernels
