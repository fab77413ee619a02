// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/schedule.h"

namespace gr::sbcc {
namespace {

/// The paper's uniform schedule.
class PaperSchedule final : public WindowSchedule {
public:
    using WindowSchedule::WindowSchedule;

    void horizontal_iteration(int /*number*/, const StopTest& /*may_stop*/) override
    {
        for (int index = 0; index < window().end(); ++index) {
            visit(index);
        }
        for (int index = window().end() - 1; index >= 0; --index) {
            visit(index);
        }
    }

    void on_extension() override { window().reset_to_channel(); }
};

const auto registration = ScheduleRegistration::of<PaperSchedule>(Schedule::paper, "paper");

} // namespace
} // namespace gr::sbcc
