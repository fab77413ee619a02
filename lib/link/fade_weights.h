// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::sbcc {

/// Weighs soft bits of unknown scale by the signal-to-noise ratio of each stretch. The channel
/// interleaver mixes strong and faded stretches in one block, so there the decoder must know which
/// bits to trust.
///
/// The preambles give the noise power, and what a stretch has beyond that is taken to be signal.
/// The fourth moment checks this, as in the M2M4 estimator for BPSK. Where the two disagree, as
/// after a change of gain or in a burst of noise, the fourth moment decides, and can only lower a
/// weight.
class FadeWeights {
public:
    /// `threshold_rms` is the RMS of true LLRs at the code's threshold, which `levelled` has. `raw`
    /// holds the same bits as they were received. `preamble_share` is the signal's share of the
    /// power in the frame's preamble, or 0 if that was not heard.
    void apply(const float* raw, std::size_t count, float preamble_share, float threshold_rms,
               float* levelled);

private:
    void note_noise(float power);
    float kurtosis(const float* values, std::size_t count);

    float noise_power_ = 0;
    int noise_samples_ = 0;
    std::vector<float> squares_;
};

} // namespace gr::sbcc
