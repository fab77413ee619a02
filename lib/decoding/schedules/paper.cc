// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/schedule.h"

namespace gr::sbcc {
namespace {

/// The paper's uniform schedule. Each visit makes messages only for the block that is visited
/// next: those in the other direction would be replaced before they are read.
class PaperSchedule final : public WindowSchedule {
public:
    using WindowSchedule::WindowSchedule;

    void horizontal_iteration(int /*number*/, const StopTest& /*may_stop*/) override
    {
        for (int index = 0; index < window().end(); ++index) {
            visit_exactly(index, Recipients::newer);
        }
        for (int index = window().end() - 1; index > window().target_index(); --index) {
            visit_exactly(index, Recipients::older);
        }
        // If the target is decided now, the next one reads these messages.
        for (int index = window().target_index(); index >= 0; --index) {
            visit(index);
        }
    }

    void on_extension() override { window().reset_to_channel(); }
};

const auto registration = ScheduleRegistration::of<PaperSchedule>(Schedule::paper, "paper");

} // namespace
} // namespace gr::sbcc
