// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::sbcc {

/// Threads that share jobs of a few microseconds. That is less than waking a thread takes, so they
/// spin between jobs, and sleep only when none has come for a while.
class ThreadPool {
public:
    using Job = std::function<void(int share)>;

    /// The calling thread is one of `threads`.
    explicit ThreadPool(int threads);
    ~ThreadPool();

    int size() const { return static_cast<int>(shares_.size()); }
    /// Calls `job` once for each share from 0 to size() - 1, and returns when all are done.
    void run(const Job& job);

private:
    /// The last round in which this share was taken, and the last in which it was done.
    struct alignas(64) Share {
        std::atomic<std::uint64_t> taken{0};
        std::atomic<std::uint64_t> done{0};
    };

    void run_worker(int share);
    void try_share(int share, std::uint64_t round);
    void stop();

    std::vector<Share> shares_;
    const Job* job_ = nullptr;
    std::atomic<std::uint64_t> round_{0};
    std::atomic<bool> is_stopping_{false};
    std::atomic<int> sleepers_{0};
    std::mutex mutex_;
    std::condition_variable wake_up_;
    std::vector<std::thread> workers_;
};

} // namespace gr::sbcc
