// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sbcc/instruction_sets.h>

#include <gtest/gtest.h>

namespace gr::sbcc::testing {

template <typename Test>
void on_each_instruction_set(Test test)
{
    for (const std::string& name : instruction_sets()) {
        SCOPED_TRACE(name);
        use_instruction_set(name);
        test();
    }
    use_instruction_set(instruction_sets().front());
}

} // namespace gr::sbcc::testing
