// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/sbcc/instruction_sets.h>

#include "decoding/targets.h"

#include <hwy/targets.h>

#include <cstdint>
#include <stdexcept>

namespace gr::sbcc {
namespace {

std::string name_of(std::int64_t target)
{
    switch (target) {
    case HWY_AVX3:
        return "AVX-512";
    case HWY_EMU128:
        return "portable";
    default:
        return hwy::TargetName(target);
    }
}

// Read once, because Highway no longer lists the targets that use_instruction_set() has turned off.
const std::vector<std::int64_t>& usable_targets()
{
    static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : usable_targets()) {
        names.push_back(name_of(target));
    }
    return names;
}

std::string instruction_set()
{
    return name_of(hwy::SupportedAndGeneratedTargets().front());
}

void use_instruction_set(const std::string& name)
{
    std::string known;
    for (const std::int64_t target : usable_targets()) {
        if (name_of(target) == name) {
            hwy::DisableTargets(target == usable_targets().front() ? 0 : target - 1);
            hwy::GetChosenTarget().Update(hwy::SupportedTargets());
            return;
        }
        known += (known.empty() ? "" : ", ") + name_of(target);
    }
    throw std::invalid_argument("this CPU has no instruction set '" + name + "'; it has " + known);
}

} // namespace gr::sbcc
