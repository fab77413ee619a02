// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/messages.h"

#include <algorithm>

namespace gr::sbcc {
namespace {

pmt::pmt_t dict_of(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    }
    return dict;
}

} // namespace

// pmt::dict_ref throws on some pairs that pmt::is_dict lets through, such as a button's message.
pmt::pmt_t entry_of(const pmt::pmt_t& dict, const char* key)
{
    const pmt::pmt_t symbol = pmt::intern(key);
    for (pmt::pmt_t rest = dict; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t entry = pmt::car(rest);
        if (pmt::is_pair(entry) && pmt::eq(pmt::car(entry), symbol)) {
            return pmt::cdr(entry);
        }
    }
    return pmt::PMT_NIL;
}

pmt::pmt_t merged(pmt::pmt_t dict, const pmt::pmt_t& more)
{
    for (pmt::pmt_t rest = more; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        dict = pmt::dict_add(dict, pmt::caar(rest), pmt::cdar(rest));
    }
    return dict;
}

Mode mode_from(const pmt::pmt_t& message)
{
    // GRC's message blocks send one key and its value as a pair.
    const bool is_one_entry = pmt::is_pair(message) && pmt::is_symbol(pmt::car(message));
    Mode mode{is_one_entry ? pmt::dict_add(pmt::make_dict(), pmt::car(message), pmt::cdr(message))
                           : message,
              {}};
    pmt::pmt_t rest = mode.dict;
    while (pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest))) {
        rest = pmt::cdr(rest);
    }
    if (!pmt::is_null(rest)) {
        throw std::invalid_argument("a mode must be a dictionary, such as {'rate': '1/2'}");
    }
    const auto text_of = [&](const char* key) {
        const pmt::pmt_t value = entry_of(mode.dict, key);
        return pmt::is_null(value) ? "" : pmt::write_string(value);
    };
    mode.change = {text_of("rate"), text_of("modulation")};
    if (const pmt::pmt_t version = entry_of(mode.dict, "format_version");
        pmt::is_integer(version)) {
        mode.change.format_version = static_cast<int>(pmt::to_long(version));
    }
    if (!mode.change.rate.empty() && mode.change.format_version != 3) {
        parse_rate(mode.change.rate);
    }
    return mode;
}

const Symbols& Symbols::get()
{
    static const Symbols symbols;
    return symbols;
}

pmt::pmt_t to_pmt(const BlockReport& report)
{
    return dict_of({{"index", pmt::from_long(report.index)},
                    {"chain", pmt::from_long(report.chain)},
                    {"block", pmt::from_long(report.block)},
                    {"ok", pmt::from_bool(report.ok)},
                    {"converged", pmt::from_bool(report.converged)},
                    {"recovered", pmt::from_bool(report.recovered)},
                    {"iterations", pmt::from_long(report.iterations)},
                    {"window", pmt::from_long(report.window)},
                    {"mean_llr", pmt::from_double(report.mean_llr)},
                    {"estimated_ber", pmt::from_double(report.estimated_ber)},
                    {"ebn0_db", pmt::from_double(report.ebn0_db)}});
}

pmt::pmt_t to_pmt(const Feedback& message)
{
    if (const auto* request = std::get_if<Resync>(&message)) {
        return dict_of(
            {{"chain", pmt::from_long(request->chain)}, {"block", pmt::from_long(request->block)}});
    }
    const auto& receipt = std::get<Receipt>(message);
    std::vector<std::uint64_t> bounds;
    for (const auto& [begin, end] : receipt.missing) {
        bounds.insert(bounds.end(), {begin, end});
    }
    pmt::pmt_t dict = dict_of({{"received", pmt::from_uint64(receipt.received)},
                               {"received_chain", pmt::from_long(receipt.received_chain)},
                               {"missing", pmt::init_u64vector(bounds.size(), bounds)}});
    if (const auto& report = receipt.shortfall) {
        dict = merged(dict,
                      dict_of({{"first", pmt::from_long(report->first)},
                               {"heard", pmt::from_long(report->heard)},
                               {"increment_frames", pmt::from_long(report->increment_frames)},
                               {"lacks", pmt::init_u8vector(report->lacks.size(), report->lacks)},
                               {"bits_a_symbol", pmt::from_double(report->bits_a_symbol)}}));
    }
    if (!receipt.stream_id) {
        return dict;
    }
    return merged(dict, dict_of({{"stream_id", pmt::from_uint64(*receipt.stream_id)},
                                 {"delivered", pmt::from_uint64(receipt.delivered)},
                                 {"lost_until", pmt::from_uint64(receipt.lost_until)},
                                 {"end_seen", pmt::from_bool(receipt.end_seen)}}));
}

std::optional<Feedback> feedback_from(const pmt::pmt_t& message)
{
    if (const auto chain = integer_from(entry_of(message, "chain"))) {
        return Resync{*chain, integer_from(entry_of(message, "block")).value_or(0)};
    }
    const auto received = integer_from(entry_of(message, "received"));
    const auto chain = integer_from(entry_of(message, "received_chain"));
    const pmt::pmt_t missing = entry_of(message, "missing");
    if (!received || !chain || !pmt::is_u64vector(missing) || pmt::length(missing) % 2 != 0) {
        return std::nullopt;
    }
    Receipt receipt{static_cast<std::uint64_t>(*received), *chain, {}};
    for (std::size_t i = 0; i < std::min(pmt::length(missing) / 2, Receipt::max_missing); ++i) {
        receipt.missing.emplace_back(pmt::u64vector_ref(missing, 2 * i),
                                     pmt::u64vector_ref(missing, 2 * i + 1));
    }
    if (const auto stream_id = integer_from(entry_of(message, "stream_id"))) {
        receipt.stream_id = static_cast<std::uint32_t>(*stream_id);
        receipt.delivered = integer_from(entry_of(message, "delivered")).value_or(0);
        receipt.lost_until = integer_from(entry_of(message, "lost_until")).value_or(0);
        receipt.end_seen = pmt::eq(entry_of(message, "end_seen"), pmt::PMT_T);
    }
    if (const pmt::pmt_t lacks = entry_of(message, "lacks"); pmt::is_u8vector(lacks)) {
        const auto count = [&](const char* key) {
            return static_cast<std::uint16_t>(integer_from(entry_of(message, key)).value_or(0));
        };
        const pmt::pmt_t bits = entry_of(message, "bits_a_symbol");
        receipt.shortfall = {count("first"), count("heard"), count("increment_frames"),
                             pmt::u8vector_elements(lacks),
                             pmt::is_real(bits) ? pmt::to_float(bits) : 0};
    }
    return receipt;
}

std::optional<std::int64_t> integer_from(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<std::int64_t>(pmt::to_uint64(value));
    }
    return pmt::is_integer(value) ? std::optional(pmt::to_long(value)) : std::nullopt;
}

} // namespace gr::sbcc
