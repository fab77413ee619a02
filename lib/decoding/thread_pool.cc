// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/thread_pool.h"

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

ThreadPool::ThreadPool(int threads) : shares_(threads)
{
    try {
        for (int share = 1; share < threads; ++share) {
            workers_.emplace_back(&ThreadPool::run_worker, this, share);
        }
    } catch (...) {
        stop();
        throw;
    }
}

ThreadPool::~ThreadPool()
{
    stop();
}

void ThreadPool::stop()
{
    {
        const std::lock_guard guard(mutex_);
        is_stopping_ = true;
    }
    wake_up_.notify_all();
    for (std::thread& worker : workers_) {
        worker.join();
    }
}

void ThreadPool::run(const Job& job)
{
    job_ = &job;
    const std::uint64_t round = ++round_;
    if (sleepers_ > 0) {
        const std::lock_guard guard(mutex_);
        wake_up_.notify_all();
    }
    job(0);
    // A worker that has no core at the moment must not hold everything up.
    for (int share = 1; share < size(); ++share) {
        try_share(share, round);
    }
    for (int share = 1; share < size(); ++share) {
        while (!spin_until([&] { return shares_[share].done == round; })) {
            std::this_thread::yield();
        }
    }
}

void ThreadPool::run_worker(int share)
{
    std::uint64_t round = 0;
    const auto has_work_or_stops = [&] { return round_ != round || is_stopping_; };
    while (!is_stopping_) {
        if (!spin_until(has_work_or_stops)) {
            std::unique_lock lock(mutex_);
            ++sleepers_;
            wake_up_.wait(lock, has_work_or_stops);
            --sleepers_;
        }
        round = round_;
        try_share(share, round);
    }
}

void ThreadPool::try_share(int share, std::uint64_t round)
{
    std::uint64_t last_round = round - 1;
    if (shares_[share].taken.compare_exchange_strong(last_round, round)) {
        (*job_)(share);
        shares_[share].done = round;
    }
}

} // namespace gr::sbcc
