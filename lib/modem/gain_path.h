// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/demapper.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::sbcc::modem {

using Gain = std::complex<double>;

/// A constellation, and what one of its symbols tells about the gain at each of these rising
/// signal-to-noise ratios, against a pilot: about the gain's magnitude, and about its phase.
struct DataModel {
    Alphabet alphabet;
    std::vector<double> snrs;
    std::vector<double> radial_information;
    std::vector<double> tangential_information;
};

/// The inverse of the noise's variance at each of some symbols, or else one value for all.
struct Precisions {
    const float* each;
    float all;
};

/// Equalized symbols, with the known ones in `known` and zeros for all others. `count` is a
/// multiple of `tap_multiple`.
struct SlotSymbols {
    const Complex* received;
    const Complex* known;
    std::size_t count;
};

/// Smooths noisy observations of a complex gain, one for each block of symbols, and tells whether
/// it changes faster than the least phase noise does.
///
/// The gain is a Gaussian process: a random walk for an oscillator's phase noise, or a second-order
/// autoregression for fading. The likeliest path is one banded linear system, whose determinant
/// also gives the marginal likelihood by which a process is chosen.
class GainPath {
public:
    static constexpr std::size_t longest_block = 1024;

    /// Begins anew, for two blocks or more whose gains have about this mean power. The last block
    /// may be shorter. It allocates only if there are more blocks than ever before.
    void reset(std::size_t blocks, std::size_t block_symbols, double power);

    /// Takes the likeliest process and gains for a log-likelihood of `2 Re(pull conj(g)) - weight
    /// |g|^2` in each block.
    void fit_blocks(const Gain* pulls, const double* weights);

    /// The same for the known symbols at `places`, under the likeliest of several ways to weigh
    /// them. Each has a precision for each place.
    void fit_known(const SlotSymbols& symbols, const std::int64_t* places, std::size_t count,
                   const Precisions* rivals, std::size_t rival_count);

    /// The same under the slowest walk, with a precision for each of all the symbols.
    void fit_steady(const SlotSymbols& symbols, const std::int64_t* places, std::size_t count,
                    Precisions precisions);

    /// Writes the expected squared magnitude of each symbol's noise, by soft decisions.
    void observe(const SlotSymbols& symbols, Precisions precisions, const DataModel& model,
                 float* errors);

    /// One step of Fisher scoring on what `observe` has seen. Returns by how much that lowers the
    /// sum of the errors, each times its precision.
    double fit_data(const DataModel& model, bool may_change_process);

    /// Whether what that step has seen speaks against the slowest walk. Call it once for a step.
    bool suggests_change();

    /// Writes the gain of `count` symbols, from a block's `first` on. It lies on a line through the
    /// block's own gain, with its neighbours' slope.
    void interpolate(std::size_t first, std::size_t count, Complex* output) const;

    [[nodiscard]] const std::vector<Gain>& gains() const { return gains_; }
    [[nodiscard]] std::size_t block_symbols() const { return block_; }
    /// The mean rotation in cycles a symbol. It is kept apart, or the prior would brake it.
    [[nodiscard]] double frequency() const { return frequency_; }
    [[nodiscard]] bool is_steady() const { return process_ == 0; }

private:
    /// The log-likelihood is `2 Re(pull conj(g)) - weight |g|^2 - Re(skew conj(g)^2)`. The last
    /// term gives more weight to one direction than to the one across it.
    struct Observation {
        Gain pull;
        double weight;
        Gain skew;
    };
    struct Choice {
        std::size_t process;
        /// The logarithm of the marginal likelihood.
        double likelihood;
    };

    double observe_known(const SlotSymbols& symbols, const std::int64_t* places, std::size_t count,
                         Precisions precisions);
    void drop_skews();
    Choice choose_process();
    double solve(std::size_t process, bool has_skew);
    void take(std::size_t process, bool has_skew);
    void follow_rotation();
    [[nodiscard]] std::array<Complex, 2> line(std::size_t block) const;

    std::size_t block_ = 1;
    double scale_ = 1;
    double frequency_ = 0;
    std::size_t process_ = 0;
    std::vector<Gain> gains_;

    std::vector<Observation> seen_;
    std::vector<Gain> gradients_;
    std::vector<double> weights_;
    std::vector<double> known_weights_;
    std::vector<Gain> frames_;
    std::vector<Gain> solution_;
    std::vector<double> factors_;
};

} // namespace gr::sbcc::modem
