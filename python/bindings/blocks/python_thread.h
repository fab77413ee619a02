// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <thread>

/// Runs jobs with the GIL, one at a time, on behalf of a block.
///
/// The block's own thread must never wait for the GIL. A running flowgraph that Python drops is
/// stopped and joined by a thread that holds the GIL, and the two would wait for each other.
class PythonThread {
public:
    PythonThread() = default;
    PythonThread(const PythonThread&) = delete;
    PythonThread& operator=(const PythonThread&) = delete;
    ~PythonThread() { join(); }

    /// A thread that asks for the GIL while Python shuts down aborts the process. So this, called
    /// at exit, waits for the jobs under way, and later ones are skipped.
    static void leave_python()
    {
        const pybind11::gil_scoped_release release;
        leaving_ = true;
        const std::unique_lock wait(in_use_);
    }

    static bool python_is_leaving() { return leaving_; }

    /// The last job must be done. `job` must not throw.
    void start(std::function<void()> job)
    {
        if (!thread_.joinable()) {
            thread_ = std::thread([this] { serve(); });
        }
        change([&] { job_ = std::move(job); });
    }

    /// Whether the job is done. It waits only briefly, so that the scheduler can stop the block.
    bool wait()
    {
        std::unique_lock lock(mutex_);
        return changed_.wait_for(lock, std::chrono::milliseconds(20), [this] { return !job_; });
    }

    /// Waits until the job is done. Not for the block's own thread.
    void finish()
    {
        without_gil([this] {
            std::unique_lock lock(mutex_);
            changed_.wait(lock, [this] { return !job_; });
        });
    }

    /// Lets the job under way finish, and ends the thread for good.
    void join()
    {
        if (thread_.joinable()) {
            change([this] { ending_ = true; });
            without_gil([this] { thread_.join(); });
        }
    }

private:
    template <typename Change>
    void change(Change make)
    {
        {
            const std::lock_guard lock(mutex_);
            make();
        }
        changed_.notify_all();
    }

    bool await_job()
    {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return job_ || ending_; });
        return !ending_;
    }

    template <typename Work>
    static void without_gil(Work work)
    {
        PyThreadState* state = !leaving_ && PyGILState_Check() ? PyEval_SaveThread() : nullptr;
        work();
        if (state != nullptr) {
            PyEval_RestoreThread(state);
        }
    }

    template <typename Work>
    static void with_gil(Work work)
    {
        if (const std::shared_lock lock(in_use_); !leaving_) {
            pybind11::gil_scoped_acquire gil;
            work(gil);
        }
    }

    void serve()
    {
        // Python's state of this thread is kept between jobs. Making it maps fresh memory.
        with_gil([](auto& gil) { gil.inc_ref(); });
        while (await_job()) {
            with_gil([this](auto& /*gil*/) { job_(); });
            change([this] { job_ = nullptr; });
        }
        with_gil([](auto& gil) { gil.dec_ref(); });
    }

    static inline std::shared_mutex in_use_;
    static inline std::atomic<bool> leaving_ = false;

    std::mutex mutex_;
    std::condition_variable changed_;
    std::function<void()> job_;
    bool ending_ = false;
    std::thread thread_;
};
