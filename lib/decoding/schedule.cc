// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/schedule.h"

#include "code/require.h"

#include <map>

namespace gr::sbcc {
namespace {

struct Entry {
    const char* name;
    ScheduleFactory factory;
};

// In a function, so that it exists before the first schedule registers.
std::map<Schedule, Entry>& registry()
{
    static std::map<Schedule, Entry> entries;
    return entries;
}

} // namespace

void WindowSchedule::visit(int index)
{
    visit_exactly(index, index == 0 ? Recipients::newer : Recipients::both);
}

void WindowSchedule::visit_exactly(int index, Recipients recipients)
{
    for (int i = 0; i < settings().vertical_iterations; ++i) {
        window_.vertical_iteration(index, bcjr::Algorithm::map, recipients);
    }
}

ScheduleRegistration::ScheduleRegistration(Schedule value, const char* name,
                                           ScheduleFactory factory)
{
    registry()[value] = {name, factory};
}

std::unique_ptr<WindowSchedule> make_schedule(Window& window, bool has_crc)
{
    return registry().at(window.settings().schedule).factory(window, has_crc);
}

Schedule parse_schedule(const std::string& text)
{
    std::vector<std::string> names;
    for (const auto& [value, entry] : registry()) {
        if (text == entry.name) {
            return value;
        }
        names.emplace_back(entry.name);
    }
    throw not_one_of("schedule", names, text);
}

std::string to_string(Schedule schedule)
{
    return registry().at(schedule).name;
}

} // namespace gr::sbcc
