// SPDX-License-Identifier: GPL-3.0-or-later
//
// A block that hands its items to a Python object as arrays. GNU Radio's own Python blocks will not
// do for the modem: they are not told that their input has ended, hang the flowgraph when they
// raise, and crash it when they are collected while connected.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <shared_mutex>
#include <string>
#include <utility>
#include <vector>

namespace py = pybind11;

namespace {

// A thread that asks for the GIL while Python shuts down aborts the process. So at exit we wait
// for the calls under way, and blocks that are still running make no more.
std::shared_mutex python_in_use;
std::atomic<bool> python_is_leaving = false;

void leave_python()
{
    const py::gil_scoped_release release;
    python_is_leaving = true;
    const std::unique_lock wait(python_in_use);
}

/// The worker has `push(items)` and `end()`, which return output items, and `messages(ports)`,
/// which returns (port, message) pairs for the ports that are listened to.
class ArrayBlock : public gr::block {
public:
    ArrayBlock(const std::string& name, py::object worker, const py::dtype& input,
               const py::dtype& output, int most_input, const std::string& end_tag,
               const std::vector<std::string>& ports)
        : block(name, gr::io_signature::make(1, 1, input.itemsize()),
                gr::io_signature::make(1, 1, output.itemsize())),
          python_(new Python{std::move(worker), input, output}), output_size_(output.itemsize()),
          most_input_(most_input), end_tag_(end_tag.empty() ? nullptr : pmt::intern(end_tag)),
          ports_(ports)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const auto& port : ports) {
            message_port_register_out(pmt::intern(port));
        }
    }

    ArrayBlock(const ArrayBlock&) = delete;
    ArrayBlock& operator=(const ArrayBlock&) = delete;

    ~ArrayBlock() override
    {
        if (!python_is_leaving) {
            const PyGILState_STATE state = PyGILState_Ensure();
            delete python_;
            PyGILState_Release(state);
        }
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        // Asking for nothing is how a block gets called once more after its input has ended.
        required[0] = !drained() || (end_due_ && input_has_ended()) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        if (drained() && !refill(input[0], std::min(available[0], most_input_))) {
            return WORK_DONE;
        }
        const std::size_t bytes = std::min(pending_.size() - sent_, room * output_size_);
        std::copy_n(pending_.begin() + sent_, bytes, static_cast<char*>(output[0]));
        sent_ += bytes;
        const auto count = static_cast<int>(bytes / output_size_);
        if (count > 0 && drained() && pending_ends_ && end_tag_) {
            add_item_tag(0, nitems_written(0) + count - 1, end_tag_, pmt::PMT_T, alias_pmt());
        }
        return count;
    }

private:
    struct Python {
        py::object worker;
        py::dtype input;
        py::dtype output;
    };

    [[nodiscard]] bool drained() const { return sent_ == pending_.size(); }

    bool input_has_ended()
    {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    /// Shortens `count` to include the first end tag, and says whether there is one.
    bool cut_at_end_tag(int& count)
    {
        std::vector<gr::tag_t> tags;
        if (end_tag_) {
            get_tags_in_window(tags, 0, 0, count, end_tag_);
        }
        for (const auto& tag : tags) {
            count = std::min(count, static_cast<int>(tag.offset - nitems_read(0)) + 1);
        }
        return !tags.empty();
    }

    /// Passes input to the worker. False if the block cannot go on.
    bool refill(const void* items, int count)
    {
        pending_.clear();
        sent_ = 0;
        pending_ends_ = count > 0 ? cut_at_end_tag(count) : end_due_ && input_has_ended();
        end_due_ = (end_due_ || count > 0) && !pending_ends_;

        const std::shared_lock lock(python_in_use);
        if (python_is_leaving) {
            return false;
        }
        std::vector<std::pair<std::string, pmt::pmt_t>> messages;
        {
            const py::gil_scoped_acquire acquire;
            try {
                // With a base, the array is a view of the scheduler's buffer and not a copy.
                const py::array view(python_->input, {count}, {}, items, python_->worker);
                keep(python_->worker.attr("push")(view));
                if (pending_ends_) {
                    keep(python_->worker.attr("end")());
                }
                messages =
                    python_->worker.attr("messages")(heard_ports()).cast<decltype(messages)>();
            } catch (const std::exception& error) {
                d_logger->error("stopping: {}", error.what());
                return false;
            }
        }
        for (const auto& [port, message] : messages) {
            message_port_pub(pmt::intern(port), message);
        }
        consume_each(count);
        return true;
    }

    void keep(const py::object& items)
    {
        const auto array = py::array::ensure(items, py::array::c_style);
        if (!array || !array.dtype().equal(python_->output)) {
            throw py::type_error("the worker's output is not an array of the block's item type");
        }
        const auto* bytes = static_cast<const char*>(array.data());
        pending_.insert(pending_.end(), bytes, bytes + array.nbytes());
    }

    std::vector<std::string> heard_ports()
    {
        std::vector<std::string> heard;
        std::copy_if(ports_.begin(), ports_.end(), std::back_inserter(heard),
                     [this](const std::string& port) {
                         return !pmt::is_null(message_subscribers(pmt::intern(port)));
                     });
        return heard;
    }

    Python* python_; // deleted by hand, since that needs the GIL
    std::size_t output_size_;
    int most_input_;
    pmt::pmt_t end_tag_;
    std::vector<std::string> ports_;

    std::vector<char> pending_;
    std::size_t sent_ = 0;
    bool pending_ends_ = false;
    bool end_due_ = false;
};

} // namespace

void bind_array_block(py::module_& module)
{
    py::class_<ArrayBlock, gr::block, gr::basic_block, std::shared_ptr<ArrayBlock>>(module,
                                                                                    "ArrayBlock")
        .def(py::init<const std::string&, py::object, const py::dtype&, const py::dtype&, int,
                      const std::string&, const std::vector<std::string>&>(),
             py::arg("name"), py::arg("worker"), py::arg("input"), py::arg("output"),
             py::arg("most_input"), py::arg("end_tag") = "",
             py::arg("ports") = std::vector<std::string>());
    py::module_::import("atexit").attr("register")(py::cpp_function(&leave_python));
}
