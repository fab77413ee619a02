// SPDX-License-Identifier: GPL-3.0-or-later
// Encoding and decoding of bare blocks: whole chains at once, and block by block.
#include <gnuradio/sbcc/chain_decoder.h>
#include <gnuradio/sbcc/chain_encoder.h>

#include "../arguments.h"
#include "arrays.h"

#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::sbcc;
using namespace py::literals;
using arguments::whole;
using arrays::Working;

namespace {

std::size_t length_of(const Code& code, const BlockLabel& label)
{
    return label.is_tail() ? code.tail_bits() : code.coded_bits();
}

std::size_t tails_length(const Code& code)
{
    return std::size_t{Code::tail_blocks} * code.tail_bits();
}

arrays::Bits encode_chain(const Code& code, const arrays::Bits& bits)
{
    const std::size_t size = arrays::size_of("bits", bits);
    if (size == 0 || size % code.block_bits() != 0) {
        throw py::value_error("bits must fill one or more blocks of block_bits = " +
                              std::to_string(code.block_bits()) + ", but there are " +
                              std::to_string(size) + ": pad them with zeros");
    }
    const std::size_t blocks = size / code.block_bits();
    arrays::Bits coded(static_cast<py::ssize_t>(blocks * code.coded_bits() + tails_length(code)));
    const std::uint8_t* input = bits.data();
    std::uint8_t* output = coded.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        arrays::require_bits(input, size);
        ChainEncoder encoder(code);
        for (std::size_t i = 0; i < blocks; ++i) {
            output += length_of(code, encoder.encode(input + i * code.block_bits(), output));
        }
        encoder.terminate();
        while (encoder.tail_due()) {
            output += length_of(code, encoder.tail(output));
        }
    }
    return coded;
}

struct ChainWriter final : ChainDecoder::Listener {
    void on_block(const std::uint8_t* bits, const BlockReport& report,
                  std::int64_t /*origin*/) override
    {
        output = std::copy_n(bits, block_bits, output);
        reports.push_back(report);
    }
    void on_resync(const Resync& /*request*/) override {}

    std::uint8_t* output = nullptr;
    int block_bits = 0;
    std::vector<BlockReport> reports;
};

py::tuple decode_chain(const Code& code, const arrays::Floats& llrs, DecoderSettings settings,
                       const py::object& hold_blocks, bool soft, bool trace)
{
    if (soft && settings.soft_output == SoftOutput::none) {
        settings.soft_output = SoftOutput::information;
    }
    settings.trace = settings.trace || trace;
    const std::size_t size = arrays::size_of("llrs", llrs);
    if (size <= tails_length(code) || (size - tails_length(code)) % code.coded_bits() != 0) {
        throw py::value_error("llrs must be a whole chain, of " +
                              std::to_string(code.coded_bits()) + " for each data block and " +
                              std::to_string(tails_length(code)) + " for the tail, but there are " +
                              std::to_string(size));
    }
    const auto blocks = static_cast<std::int64_t>((size - tails_length(code)) / code.coded_bits());
    arrays::Bits bits(blocks * code.block_bits());
    ChainWriter writer;
    writer.output = bits.mutable_data();
    writer.block_bits = code.block_bits();
    ChainDecoder decoder(code, settings, whole("hold_blocks", hold_blocks), writer);
    const float* input = llrs.data();
    {
        const py::gil_scoped_release unlocked;
        for (BlockLabel label; label.block < blocks + Code::tail_blocks; ++label.block) {
            if (label.block >= blocks) {
                label.kind = label.block == blocks ? BlockKind::first_tail : BlockKind::last_tail;
            }
            decoder.push(input, label);
            input += length_of(code, label);
            label.kind = BlockKind::data;
        }
    }
    return py::make_tuple(bits, writer.reports);
}

// A block takes a few microseconds, less than handing over the GIL would.
py::tuple encode_block(ChainEncoder& encoder, const arrays::Bits& bits)
{
    arrays::require_size("bits", arrays::size_of("bits", bits), encoder.code().block_bits());
    arrays::require_bits(bits.data(), bits.size());
    arrays::Bits coded(encoder.code().coded_bits());
    return py::make_tuple(coded, encoder.encode(bits.data(), coded.mutable_data()));
}

py::tuple encode_tail(ChainEncoder& encoder)
{
    arrays::Bits coded(encoder.code().tail_bits());
    return py::make_tuple(coded, encoder.tail(coded.mutable_data()));
}

struct ChainOutput {
    py::list blocks;
    py::list feedback;
};

class BoundDecoder final : ChainDecoder::Listener {
public:
    BoundDecoder(const Code& code, const std::optional<DecoderSettings>& settings,
                 const py::object& hold_blocks)
        : code_(code), decoder_(code, settings.value_or(DecoderSettings()),
                                whole("hold_blocks", hold_blocks), *this)
    {
    }

    void push(const arrays::Floats& llrs, const BlockLabel& label)
    {
        arrays::require_size("llrs", arrays::size_of("llrs", llrs), length_of(code_, label));
        const Working working(mutex_);
        decoder_.push(llrs.data(), label);
    }

    void finish()
    {
        const Working working(mutex_);
        decoder_.finish();
    }

    ChainOutput take()
    {
        std::unique_lock lock(mutex_);
        const auto blocks = std::exchange(blocks_, {});
        const auto requests = std::exchange(requests_, {});
        lock.unlock();
        ChainOutput output{py::list(), py::cast(requests)};
        for (const auto& [bits, report] : blocks) {
            output.blocks.append(py::make_tuple(arrays::copy_of(bits), report));
        }
        return output;
    }

private:
    void on_block(const std::uint8_t* bits, const BlockReport& report,
                  std::int64_t /*origin*/) override
    {
        blocks_.emplace_back(std::vector(bits, bits + code_.block_bits()), report);
    }
    void on_resync(const Resync& request) override { requests_.push_back(request); }

    Code code_;
    ChainDecoder decoder_;
    std::mutex mutex_;
    std::vector<std::pair<std::vector<std::uint8_t>, BlockReport>> blocks_;
    std::vector<Resync> requests_;
};

} // namespace

void bind_chains(py::module_& module)
{
    module.def("encode_chain", &encode_chain, "code"_a, "bits"_a);
    module.def("decode_chain", &decode_chain, "code"_a, "llrs"_a, "settings"_a, "hold_blocks"_a,
               "soft"_a, "trace"_a);

    py::class_<ChainEncoder>(module, "ChainEncoder", R"(Encodes bare blocks one at a time.

>>> encoder = sbcc.ChainEncoder(sbcc.Code(512), chain_blocks=1)
>>> coded, label = encoder.encode(np.zeros(512, np.uint8))
>>> len(coded), label.block, encoder.tail_due
(1536, 0, True)
)")
        .def(py::init([](const Code& code, const py::object& blocks, bool terminate) {
                 return std::make_unique<ChainEncoder>(code, whole("chain_blocks", blocks),
                                                       terminate);
             }),
             "code"_a, "chain_blocks"_a = 0, "terminate_on_resync"_a = true)
        .def("encode", &encode_block, "bits"_a, "Encode one block; not while a tail is due.")
        .def("tail", &encode_tail, "The next tail block, while one is due.")
        .def_property_readonly("tail_due", &ChainEncoder::tail_due)
        .def("terminate", &ChainEncoder::terminate, "Make the tail due.")
        .def("resync", &ChainEncoder::resync, "request"_a,
             "End the chain if the request names it.");

    py::class_<ChainOutput>(module, "ChainOutput", "Decoded (bits, report) pairs, and requests.")
        .def_readonly("blocks", &ChainOutput::blocks)
        .def_readonly("feedback", &ChainOutput::feedback);

    py::class_<BoundDecoder>(module, "ChainDecoder",
                             R"(Decodes bare blocks one at a time, from true LLRs.

With `hold_blocks` above 0 it keeps up to that many blocks of a broken chain, and decodes them
backward from the tail.

>>> code = sbcc.Code(512)
>>> encoder, decoder = sbcc.ChainEncoder(code), sbcc.ChainDecoder(code)
>>> coded, label = encoder.encode(np.ones(512, np.uint8))
>>> decoder.push(8.0 * coded - 4.0, label)
>>> decoder.finish()
>>> [(int(bits.sum()), report.ok) for bits, report in decoder.take().blocks]
[(512, True)]
)")
        .def(py::init<const Code&, const std::optional<DecoderSettings>&, const py::object&>(),
             "code"_a, "settings"_a = py::none(), "hold_blocks"_a = 0)
        .def("push", &BoundDecoder::push, "llrs"_a, "label"_a, "Add the next block.")
        .def("finish", &BoundDecoder::finish, "Decide all that is undecided.")
        .def("take", &BoundDecoder::take, "All that has come out since the last call.");
}
