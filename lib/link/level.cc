// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/level.h"

#include "decoding/llr_scale.h"
#include "link/soft_ops.h"

#include <algorithm>
#include <cmath>

namespace gr::sbcc {
namespace {

// The level is measured in chunks, and evened out over runs of chunks that agree. The noise in the
// estimate of a full run costs about 0.001 dB.
constexpr std::size_t chunk_values = 512;
constexpr std::size_t run_values = 6 * chunk_values;
// A chunk's power scatters by 6% on a steady channel.
constexpr float steady_power_ratio = 1.3F;
// Taking off a mean that is mere chance would add noise, so it must be this many deviations.
constexpr float significant_mean = 4.5F;
// In units of the RMS. No Gaussian value gets there, so this clips only impulses and infinity.
constexpr float clip_level = 6.0F;
// A factor that is nearer to 1 than this may be the noise of its estimate, and would gain nothing.
constexpr float least_useful_factor = 1.08F;

bool is_same_level(const soft::Moments& run, const soft::Moments& chunk)
{
    if (run.nonzero == 0 || chunk.nonzero == 0) {
        return run.nonzero == chunk.nonzero;
    }
    const float ratio = (chunk.squares / chunk.nonzero) / (run.squares / run.nonzero);
    return ratio < steady_power_ratio && ratio > 1 / steady_power_ratio;
}

soft::Scaling scaling_for(const soft::Moments& run, float gain)
{
    float offset = 0;
    float power = run.nonzero > 0 ? run.squares / run.nonzero : 0;
    if (std::abs(run.sum) > significant_mean * std::sqrt(run.squares)) {
        // Scrambled bits have no mean, so this is an offset, as in bits that are 0 and 1.
        offset = run.sum / run.finite;
        power = std::max(run.squares / run.finite - offset * offset, 1e-4F * offset * offset);
    }
    return {offset, power > 0 ? gain / std::sqrt(power) : gain, clip_level * std::abs(gain)};
}

} // namespace

void descramble_and_level(const float* values, const std::uint8_t* scrambler, std::size_t count,
                          float gain, float* out)
{
    soft::Moments run;
    std::size_t begin = 0;
    const auto end_run = [&](std::size_t end) {
        soft::rescale(values + begin, scrambler + begin, end - begin, scaling_for(run, gain),
                      out + begin);
        run = {};
        begin = end;
    };
    for (std::size_t next = 0; next < count;) {
        // The last chunk takes the remainder too.
        const std::size_t size = count - next < 2 * chunk_values ? count - next : chunk_values;
        const soft::Moments chunk = soft::measure(values + next, size);
        if (next > begin && (next - begin >= run_values || !is_same_level(run, chunk))) {
            end_run(next);
        }
        run = {run.finite + chunk.finite, run.nonzero + chunk.nonzero, run.sum + chunk.sum,
               run.squares + chunk.squares};
        next += size;
    }
    end_run(count);
}

float scale_to_llrs(const float* values, std::size_t count)
{
    double second = 0;
    double fourth = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const double square = std::abs(values[i]) < soft::largest ? 1.0 * values[i] * values[i] : 0;
        second += square / static_cast<double>(count);
        fourth += square * square / static_cast<double>(count);
    }
    const double signal = std::sqrt(std::max(0.0, (3 * second * second - fourth) / 2));
    const double noise = std::max(second - signal, second / 100);
    return signal > 0 ? static_cast<float>(2 * std::sqrt(signal) / noise) : 0;
}

void raise_uneven_llrs(float* llrs, std::size_t count, double information)
{
    const float factor = scale_for_information(llrs, count, information, Erasures::ignored);
    if (factor > least_useful_factor) {
        std::transform(llrs, llrs + count, llrs, [factor](float llr) { return factor * llr; });
    }
}

} // namespace gr::sbcc
