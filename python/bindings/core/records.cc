// SPDX-License-Identifier: GPL-3.0-or-later
// The plain values that encoders and decoders take and give.
#include <gnuradio/sbcc/block_label.h>
#include <gnuradio/sbcc/stream_decoder.h>

#include "arrays.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;

namespace {

// Binds a struct's fields read-only, with equality, a repr and pickling made from them. The repr
// leaves out a field whose name begins with an underscore.
template <typename Struct, typename... Field>
py::class_<Struct> bind_record(py::module_& module, const char* name, const char* doc,
                               std::pair<const char*, Field Struct::*>... fields)
{
    py::class_<Struct> bound(module, name, doc);
    (bound.def_readonly(fields.first, fields.second), ...);
    const auto values = [=](const Struct& record) {
        return py::make_tuple(record.*fields.second...);
    };
    bound.def(
        "__eq__", [=](const Struct& a, const Struct& b) { return values(a).equal(values(b)); },
        py::is_operator());
    bound.def("__repr__", [=](const Struct& record) {
        py::list parts;
        const auto add = [&](const char* field, const auto& value) {
            if (field[0] != '_') {
                parts.append(py::str("{}={!r}").format(field, value));
            }
        };
        (add(fields.first, record.*fields.second), ...);
        return py::str("{}({})").format(name, py::str(", ").attr("join")(parts));
    });
    bound.def(py::pickle(values, [=](const py::tuple& state) {
        Struct record;
        std::size_t next = 0;
        // An earlier release stored fewer fields.
        ((record.*fields.second =
              next < state.size() ? state[next++].cast<Field>() : record.*fields.second),
         ...);
        return record;
    }));
    return bound;
}

} // namespace

void bind_records(py::module_& module)
{
    using std::make_pair;

    py::enum_<BlockKind>(module, "BlockKind")
        .value("start", BlockKind::start)
        .value("data", BlockKind::data)
        .value("first_tail", BlockKind::first_tail)
        .value("last_tail", BlockKind::last_tail)
        .value("filler", BlockKind::filler);

    bind_record(module, "BlockLabel", "A block's place in the stream of chains.",
                make_pair("kind", &BlockLabel::kind), make_pair("chain", &BlockLabel::chain),
                make_pair("block", &BlockLabel::block))
        .def(py::init<BlockKind, std::int64_t, std::uint32_t>(), "kind"_a, "chain"_a, "block"_a)
        .def_property_readonly("is_tail", &BlockLabel::is_tail);

    py::enum_<Rule>(module, "Rule", "The paper's rules against error propagation.")
        .value("none", Rule::none)
        .value("soft_stopping", Rule::soft_stopping)
        .value("window_extension", Rule::window_extension)
        .value("resynchronization", Rule::resynchronization);

    bind_record(
        module, "TraceStep", "The window after one horizontal iteration.",
        make_pair("iteration", &TraceStep::iteration), make_pair("window", &TraceStep::window),
        make_pair("backward", &TraceStep::backward), make_pair("mean_llrs", &TraceStep::mean_llrs),
        make_pair("estimated_bers", &TraceStep::estimated_bers),
        make_pair("rule", &TraceStep::rule));

    bind_record(
        module, "BlockReport", "What became of one data block.",
        make_pair("index", &BlockReport::index), make_pair("chain", &BlockReport::chain),
        make_pair("block", &BlockReport::block), make_pair("ok", &BlockReport::ok),
        make_pair("converged", &BlockReport::converged),
        make_pair("recovered", &BlockReport::recovered),
        make_pair("iterations", &BlockReport::iterations),
        make_pair("window", &BlockReport::window), make_pair("mean_llr", &BlockReport::mean_llr),
        make_pair("estimated_ber", &BlockReport::estimated_ber),
        make_pair("ebn0_db", &BlockReport::ebn0_db), make_pair("origin", &BlockReport::origin),
        make_pair("_llrs", &BlockReport::llrs), make_pair("_trace", &BlockReport::trace))
        .def_property_readonly(
            "llrs", [](const BlockReport& report) { return arrays::copy_of(report.llrs); })
        .def_readonly("trace", &BlockReport::trace);

    bind_record(module, "Resync", "Feedback: this chain broke at this block.",
                make_pair("chain", &Resync::chain), make_pair("block", &Resync::block))
        .def(py::init<std::int64_t, std::int64_t>(), "chain"_a, "block"_a);

    bind_record(module, "Shortfall", "Part of a Receipt: how much information blocks still lack.",
                make_pair("first", &Shortfall::first), make_pair("heard", &Shortfall::heard),
                make_pair("increment_frames", &Shortfall::increment_frames),
                make_pair("lacks", &Shortfall::lacks),
                make_pair("bits_a_symbol", &Shortfall::bits_a_symbol),
                make_pair("best_share", &Shortfall::best_share),
                make_pair("modulation", &Shortfall::modulation))
        .def(py::init<std::uint16_t, std::uint16_t, std::uint16_t, std::vector<std::uint8_t>, float,
                      float, std::uint8_t>(),
             "first"_a, "heard"_a, "increment_frames"_a, "lacks"_a, "bits_a_symbol"_a,
             "best_share"_a, "modulation"_a);

    bind_record(
        module, "Receipt", "Feedback: the stream has arrived up to here, but for these parts.",
        make_pair("received", &Receipt::received),
        make_pair("received_chain", &Receipt::received_chain),
        make_pair("missing", &Receipt::missing), make_pair("stream_id", &Receipt::stream_id),
        make_pair("delivered", &Receipt::delivered), make_pair("lost_until", &Receipt::lost_until),
        make_pair("end_seen", &Receipt::end_seen), make_pair("shortfall", &Receipt::shortfall))
        .def(py::init<std::uint64_t, std::int64_t, decltype(Receipt::missing),
                      decltype(Receipt::stream_id), std::uint64_t, std::uint64_t, bool,
                      decltype(Receipt::shortfall)>(),
             "received"_a, "received_chain"_a, "missing"_a, "stream_id"_a = py::none(),
             "delivered"_a = 0, "lost_until"_a = 0, "end_seen"_a = false,
             "shortfall"_a = py::none());

    bind_record(
        module, "Summary", "Totals over a decoder's life.", make_pair("blocks", &Summary::blocks),
        make_pair("failed_blocks", &Summary::failed_blocks),
        make_pair("recovered_blocks", &Summary::recovered_blocks),
        make_pair("resyncs", &Summary::resyncs), make_pair("good_bytes", &Summary::good_bytes),
        make_pair("lost_bytes", &Summary::lost_bytes), make_pair("packets", &Summary::packets),
        make_pair("cut_streams", &Summary::cut_streams), make_pair("ended", &Summary::ended),
        make_pair("mismatch", &Summary::mismatch), make_pair("end_seen", &Summary::end_seen),
        make_pair("format_version", &Summary::format_version), make_pair("rate", &Summary::rate),
        make_pair("block_bits", &Summary::block_bits),
        make_pair("interleave_frames", &Summary::interleave_frames),
        make_pair("stream_id", &Summary::stream_id),
        make_pair("repeated_blocks", &Summary::repeated_blocks),
        make_pair("ignored_blocks", &Summary::ignored_blocks));
}
