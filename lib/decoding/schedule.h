// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoding/window.h"

#include <functional>

namespace gr::sbcc {

/// The order in which the window's blocks are visited. Each schedule is one file in schedules/.
class WindowSchedule {
public:
    /// Says whether the target may be decided now.
    using StopTest = std::function<bool()>;

    /// `has_crc`: each target must pass a CRC.
    WindowSchedule(Window& window, bool has_crc) : window_(window), has_crc_(has_crc) {}
    virtual ~WindowSchedule() = default;

    /// `number` counts the target's iterations from 1, across extensions of the window. The
    /// schedule may call `may_stop` part of the way through, and return if that is true.
    virtual void horizontal_iteration(int number, const StopTest& may_stop) = 0;
    /// The vertical iterations (I1) on one block. By default they use the exact MAP algorithm.
    virtual void visit(int index);

    /// Asked after each horizontal iteration: would more of them at this width be wasted?
    virtual bool has_stalled() { return false; }
    /// Whether to try the CRC before the target meets the rule of soft stopping.
    virtual bool tries_crc_early() const { return false; }
    /// The window has been extended by one block.
    virtual void on_extension() {}
    /// The target has been decided.
    virtual void on_decision(bool /*has_failed*/) {}

protected:
    using Recipients = Window::Recipients;

    void visit_exactly(int index, Recipients recipients);
    Window& window() const { return window_; }
    const DecoderSettings& settings() const { return window_.settings(); }
    bool has_crc() const { return has_crc_; }

private:
    Window& window_;
    bool has_crc_;
};

using ScheduleFactory = std::unique_ptr<WindowSchedule> (*)(Window& window, bool has_crc);

/// A schedule's file defines one of these, which gives the schedule its value and its name.
class ScheduleRegistration {
public:
    template <typename Derived>
    static ScheduleRegistration of(Schedule value, const char* name)
    {
        return {value, name, [](Window& window, bool has_crc) -> std::unique_ptr<WindowSchedule> {
                    return std::make_unique<Derived>(window, has_crc);
                }};
    }

private:
    ScheduleRegistration(Schedule value, const char* name, ScheduleFactory factory);
};

/// Makes the schedule that the window's settings name.
std::unique_ptr<WindowSchedule> make_schedule(Window& window, bool has_crc);

} // namespace gr::sbcc
