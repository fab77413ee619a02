// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::sbcc {

/// The instruction sets that this build has kernels for and this CPU can run, best first.
std::vector<std::string> instruction_sets();

/// The instruction set that the kernels run on now: the best one, unless another was chosen.
std::string instruction_set();

/// Holds the whole process to one of instruction_sets(). For tests and benchmarks: call it only
/// while nothing decodes.
void use_instruction_set(const std::string& name);

} // namespace gr::sbcc
