// SPDX-License-Identifier: GPL-3.0-or-later
// Stand-ins for libhackrf and librtlsdr, so that the real SoapySDR modules run with no hardware.
//
// SBCC_STAND_IN_SAMPLES names the file of 8-bit samples that is sent to or received from.
// SBCC_STAND_IN_LOG names the file that gets a line for each setting.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

namespace stand_in {

inline std::string environment(const char* name)
{
    const char* value = std::getenv(name); // NOLINT(concurrency-mt-unsafe)
    return value != nullptr ? value : "";
}

// Returns both libraries' code for success.
inline int note(const char* setting, double value)
{
    std::ofstream(environment("SBCC_STAND_IN_LOG"), std::ios::app)
        << setting << ' ' << static_cast<int64_t>(value) << '\n';
    return 0;
}

// Moves whole buffers to or from the file, each when the radio's clock says so.
class Converter {
public:
    Converter(std::ios::openmode mode, double rate_hz)
        : file_(environment("SBCC_STAND_IN_SAMPLES"), mode | std::ios::binary), rate_hz_(rate_hz)
    {
    }

    void send(const std::vector<uint8_t>& buffer)
    {
        file_.write(reinterpret_cast<const char*>(buffer.data()), size(buffer)).flush();
        wait_for(buffer);
    }

    // A radio has no end: `silence` follows the file.
    void receive(std::vector<uint8_t>& buffer, uint8_t silence)
    {
        std::fill(buffer.begin(), buffer.end(), silence);
        file_.read(reinterpret_cast<char*>(buffer.data()), size(buffer));
        wait_for(buffer);
    }

private:
    using Clock = std::chrono::steady_clock;

    static std::streamsize size(const std::vector<uint8_t>& buffer)
    {
        return static_cast<std::streamsize>(buffer.size());
    }

    void wait_for(const std::vector<uint8_t>& buffer)
    {
        const std::chrono::duration<double> length(static_cast<double>(buffer.size()) / 2 /
                                                   rate_hz_);
        due_ += std::chrono::duration_cast<Clock::duration>(length);
        std::this_thread::sleep_until(due_);
    }

    std::fstream file_;
    double rate_hz_;
    Clock::time_point due_ = Clock::now();
};

} // namespace stand_in
