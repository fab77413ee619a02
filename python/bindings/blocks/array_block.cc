// SPDX-License-Identifier: GPL-3.0-or-later
//
// A block that hands its items to a Python object as arrays. GNU Radio's own Python blocks will not
// do for the modem: they are not told that their input has ended, hang the flowgraph when they
// raise, and crash it when they are collected while connected.

#include "blocks/run_watch.h"
#include "blocks/stream_end.h"
#include "python_thread.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace py = pybind11;

namespace {

/// An item's index, a key and a value.
using Tag = std::tuple<std::size_t, std::string, pmt::pmt_t>;

/// Each time that it has input, the block calls these methods of its worker. Only `push` must be
/// there, and those that `read_tags` and `ports` call for.
///
/// - `restart()`, if the flowgraph has been run again (not just unlocked).
/// - `take_message(message)`, for each that has come to a port of `listen`.
/// - `read_tags(tags)`, if the items have tags with a key in `read_tags`.
/// - `push(items)`, which returns output items, and must copy what it keeps of its argument.
/// - `pause()`, when no more items are waiting. It returns output too.
/// - `end()`, which returns the output that is left, at `end_tag` and at the input's end.
/// - `has_more`, an attribute. While it is true, the calls are repeated with no items.
/// - `tags()`, which returns the tags of the output of these calls.
/// - `messages(ports)`, which returns (port, message) pairs for the ports that are listened to.
class ArrayBlock : public gr::block {
public:
    ArrayBlock(const std::string& name, py::object worker, const py::dtype& input,
               const py::dtype& output, int most_input, const std::string& end_tag,
               const std::vector<std::string>& ports, std::vector<std::string> read_tags)
        : block(name, gr::io_signature::make(1, 1, input.itemsize()),
                gr::io_signature::make(1, 1, output.itemsize())),
          python_(new Python{std::move(worker), input, output}), output_size_(output.itemsize()),
          most_input_(most_input), end_tag_(end_tag.empty() ? nullptr : pmt::intern(end_tag)),
          ports_(ports), read_tags_(std::move(read_tags))
    {
        may_pause_ = py::hasattr(python_->worker, "pause");
        set_tag_propagation_policy(TPP_DONT);
        for (const auto& port : ports) {
            message_port_register_out(pmt::intern(port));
        }
    }

    ArrayBlock(const ArrayBlock&) = delete;
    ArrayBlock& operator=(const ArrayBlock&) = delete;

    ~ArrayBlock() override
    {
        thread_.join();
        if (!PythonThread::python_is_leaving()) {
            const PyGILState_STATE state = PyGILState_Ensure();
            delete python_;
            PyGILState_Release(state);
        }
    }

    void listen(const std::string& port)
    {
        message_port_register_in(pmt::intern(port));
        set_msg_handler(pmt::intern(port),
                        [this](const pmt::pmt_t& message) { inbox_.push_back(message); });
    }

    /// unlock() calls this before it empties the buffers, which the writer then fills again.
    bool check_topology(int /*inputs*/, int /*outputs*/) override
    {
        thread_.finish();
        return true;
    }

    bool start() override
    {
        lent_.count = 0; // those items are no longer in the buffer
        is_restart_due_ = runs_.is_another_run(*this) || is_restart_due_;
        return true;
    }

    void forecast(int /*room*/, gr_vector_int& required) override
    {
        // Asking for nothing is how a block gets called once more after its input has ended.
        const bool is_due = is_restart_due_ || is_pause_due_ || has_more_ || is_end_due();
        required[0] = is_due || !inbox_.empty() || calling_ || !drained() ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& input,
                     gr_vector_void_star& output) override
    {
        if (is_restart_due_ && !forget_last_run()) {
            return 0;
        }
        if (!calling_ && drained()) {
            start_call(static_cast<const char*>(input[0]), std::min(available[0], most_input_));
        }
        if (calling_ && !thread_.wait()) {
            return 0;
        }
        if (calling_ && !finish_call()) {
            return WORK_DONE;
        }
        const std::size_t bytes = std::min(pending_.size() - sent_, room * output_size_);
        std::copy_n(pending_.begin() + sent_, bytes, static_cast<char*>(output[0]));
        const auto count = static_cast<int>(bytes / output_size_);
        add_tags(sent_ / output_size_, count);
        sent_ += bytes;
        if (count > 0 && drained() && pending_ends_ && !has_more_ && end_tag_) {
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

    /// The worker reads its items in place, and they are consumed after the call. That may outlast
    /// the flowgraph, so the buffer is kept alive.
    struct Lent {
        gr::buffer_sptr buffer;
        const char* items = nullptr;
        int count = 0;
        /// Only for an accelerator's buffer, whose writer may move the items that wait in it.
        std::vector<char> copy;
    };

    [[nodiscard]] bool drained() const { return sent_ == pending_.size(); }

    [[nodiscard]] bool is_end_due() const { return has_begun_ && gr::sbcc::input_has_ended(*this); }

    /// False if a call of that run is still under way.
    bool forget_last_run()
    {
        if (calling_ && !thread_.wait()) {
            return false;
        }
        calling_ = has_begun_ = has_more_ = false;
        sent_ = pending_.size();
        messages_.clear();
        return true;
    }

    std::vector<Tag> input_tags(int count)
    {
        std::vector<Tag> wanted;
        std::vector<gr::tag_t> found;
        for (const std::string& key : read_tags_) {
            get_tags_in_window(found, 0, 0, count, pmt::intern(key));
            for (const auto& tag : found) {
                wanted.emplace_back(tag.offset - nitems_read(0), key, tag.value);
            }
        }
        std::stable_sort(wanted.begin(), wanted.end(), [](const Tag& a, const Tag& b) {
            return std::get<0>(a) < std::get<0>(b);
        });
        return wanted;
    }

    /// Adds the tags of `count` pending items, from the one at `first` on.
    void add_tags(std::size_t first, std::size_t count)
    {
        for (const auto& [index, key, value] : pending_tags_) {
            if (first <= index && index < first + count) {
                add_item_tag(0, nitems_written(0) + index - first, pmt::intern(key), value,
                             alias_pmt());
            }
        }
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

    void start_call(const char* items, int count)
    {
        if (has_more_) {
            count = 0;
        } else {
            pending_ends_ = count > 0 ? cut_at_end_tag(count) : is_end_due();
        }
        is_pause_due_ = count > 0 && may_pause_;
        has_begun_ = (has_begun_ || count > 0) && !pending_ends_;
        lent_ = {detail()->input(0)->buffer(), items, count, {}};
        if (lent_.buffer->get_mapping_type() != gr::buffer_mapping_type::double_mapped) {
            lent_.copy.assign(items, items + count * input_signature()->sizeof_stream_item(0));
            lent_.items = lent_.copy.data();
        }
        input_tags_ = input_tags(count);
        input_messages_ = std::exchange(inbox_, {});
        pending_.clear();
        sent_ = 0;
        calling_ = true;
        succeeded_ = false;
        thread_.start([this, count, restarts = std::exchange(is_restart_due_, false),
                       ports = heard_ports()] { call(count, restarts, ports); });
    }

    /// False if the block cannot go on.
    bool finish_call()
    {
        calling_ = false;
        consume_each(lent_.count);
        lent_ = {};
        for (const auto& [port, message] : std::exchange(messages_, {})) {
            message_port_pub(pmt::intern(port), message);
        }
        return succeeded_;
    }

    void call(int count, bool restarts, const std::vector<std::string>& ports)
    {
        try {
            const py::object& worker = python_->worker;
            if (restarts && py::hasattr(worker, "restart")) {
                worker.attr("restart")();
            }
            for (const pmt::pmt_t& message : input_messages_) {
                worker.attr("take_message")(message);
            }
            if (!input_tags_.empty()) {
                worker.attr("read_tags")(input_tags_);
            }
            // With a base, the array is a view and not a copy.
            const py::array items(python_->input, {count}, {}, lent_.items, worker);
            items.attr("setflags")(false);
            keep(worker.attr("push")(items));
            if (count == 0 && may_pause_) {
                keep(worker.attr("pause")());
            }
            if (pending_ends_ && py::hasattr(worker, "end")) {
                keep(worker.attr("end")());
            }
            has_more_ = py::bool_(py::getattr(worker, "has_more", py::none()));
            if (py::hasattr(worker, "tags")) {
                pending_tags_ = worker.attr("tags")().cast<std::vector<Tag>>();
            }
            if (!ports_.empty()) {
                messages_ = worker.attr("messages")(ports).cast<decltype(messages_)>();
            }
            succeeded_ = true;
        } catch (const std::exception& error) {
            d_logger->error("stopping: {}", error.what());
        }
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
    std::vector<std::string> read_tags_;

    PythonThread thread_;
    gr::sbcc::RunWatch runs_;
    std::vector<pmt::pmt_t> inbox_;
    bool is_restart_due_ = false;
    bool calling_ = false;
    bool may_pause_ = false;
    bool is_pause_due_ = false;
    bool has_begun_ = false; // input has come since the last end

    // While calling_, these belong to thread_.
    Lent lent_;
    std::vector<Tag> input_tags_;
    std::vector<pmt::pmt_t> input_messages_;
    std::vector<char> pending_;
    std::vector<Tag> pending_tags_;
    std::vector<std::pair<std::string, pmt::pmt_t>> messages_;
    std::size_t sent_ = 0;
    bool pending_ends_ = false;
    std::atomic<bool> has_more_ = false;
    bool succeeded_ = false;
};

} // namespace

void bind_array_block(py::module_& module)
{
    py::class_<ArrayBlock, gr::block, gr::basic_block, std::shared_ptr<ArrayBlock>>(module,
                                                                                    "ArrayBlock")
        .def(py::init<const std::string&, py::object, const py::dtype&, const py::dtype&, int,
                      const std::string&, const std::vector<std::string>&,
                      std::vector<std::string>>(),
             py::arg("name"), py::arg("worker"), py::arg("input"), py::arg("output"),
             py::arg("most_input"), py::arg("end_tag") = "",
             py::arg("ports") = std::vector<std::string>(),
             py::arg("read_tags") = std::vector<std::string>())
        .def("_listen", &ArrayBlock::listen, py::arg("port"));
    py::module_::import("atexit").attr("register")(py::cpp_function(&PythonThread::leave_python));
}
