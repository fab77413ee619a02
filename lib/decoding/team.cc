// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/team.h"

#include <hwy/cache_control.h>

#include <chrono>

namespace gr::sbcc {
namespace {

// Longer than the work between two passes, such as reading in a large block.
constexpr std::chrono::microseconds longest_spin{200};

template <typename Condition>
bool spin_until(Condition is_met)
{
    const auto deadline = std::chrono::steady_clock::now() + longest_spin;
    while (!is_met()) {
        if (std::chrono::steady_clock::now() > deadline) {
            return false;
        }
        hwy::Pause();
    }
    return true;
}

} // namespace

Team::Team(int threads) : shares_(threads)
{
    try {
        for (int share = 1; share < threads; ++share) {
            helpers_.emplace_back(&Team::serve, this, share);
        }
    } catch (...) {
        disband();
        throw;
    }
}

Team::~Team()
{
    disband();
}

void Team::disband()
{
    {
        const std::lock_guard guard(mutex_);
        is_disbanded_ = true;
    }
    alarm_.notify_all();
    for (std::thread& helper : helpers_) {
        helper.join();
    }
}

void Team::run(const Job& job)
{
    job_ = &job;
    const std::uint64_t round = ++round_;
    if (sleepers_ > 0) {
        const std::lock_guard guard(mutex_);
        alarm_.notify_all();
    }
    job(0);
    // A helper that has no core at the moment must not hold everything up.
    for (int share = 1; share < size(); ++share) {
        try_share(share, round);
    }
    for (int share = 1; share < size(); ++share) {
        while (!spin_until([&] { return shares_[share].done == round; })) {
            std::this_thread::yield();
        }
    }
}

void Team::serve(int share)
{
    std::uint64_t round = 0;
    const auto has_news = [&] { return round_ != round || is_disbanded_; };
    while (!is_disbanded_) {
        if (!spin_until(has_news)) {
            std::unique_lock lock(mutex_);
            ++sleepers_;
            alarm_.wait(lock, has_news);
            --sleepers_;
        }
        round = round_;
        try_share(share, round);
    }
}

void Team::try_share(int share, std::uint64_t round)
{
    std::uint64_t last_round = round - 1;
    if (shares_[share].taken.compare_exchange_strong(last_round, round)) {
        (*job_)(share);
        shares_[share].done = round;
    }
}

} // namespace gr::sbcc
