// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/gain_path.h"

#include "modem/elementwise.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::sbcc::modem {
namespace {

/// The phase noise that is tried, in degrees RMS a symbol. Less than the first gains nothing.
constexpr std::array walks_deg{0.08, 0.25, 0.6, 1.5};
/// The corner frequencies of the fading that is tried, in cycles a symbol.
constexpr std::array fading_rates{2e-5, 6e-5, 1.5e-4, 3e-4, 6e-4, 1.2e-3, 2.4e-3};
constexpr std::size_t processes = walks_deg.size() + fading_rates.size();
/// Any other process must be this much more likely (natural logarithm) than the slowest walk.
constexpr double odds = 4;
constexpr double tiny_power = 1e-36;

/// An autoregressive prior for gains of mean power 1, as the matrix that whitens them.
class Prior {
public:
    Prior(std::size_t process, double spacing_symbols, std::size_t count) : count_(count)
    {
        if (process < walks_deg.size()) {
            const double size =
                1 / (walks_deg[process] * M_PI / 180 * std::sqrt(2 * spacing_symbols));
            rows_[1] = rows_[2] = {size, -size, 0};
            return;
        }
        // The poles of a Butterworth filter. The rest follows from the Yule-Walker equations.
        const double angle =
            M_SQRT2 * M_PI * fading_rates[process - walks_deg.size()] * spacing_symbols;
        const double first = 2 * std::exp(-angle) * std::cos(angle);
        const double second = -std::exp(-2 * angle);
        const double neighbour = first / (1 - second);
        const double early = 1 / std::sqrt(1 - neighbour * neighbour);
        const double size = early / std::sqrt(1 - second * second);
        rows_[1] = {early, -neighbour * early, 0};
        rows_[2] = {size, -first * size, -second * size};
    }

    /// The precision matrix's entries for gain `n` with the gains `n - 2`, `n - 1` and `n`.
    [[nodiscard]] std::array<double, 3> precision(std::size_t n) const
    {
        const Row& own = row(n);
        const Row& next = row(n + 1);
        const Row& last = row(n + 2);
        return {own[0] * own[2], own[0] * own[1] + next[1] * next[2],
                own[0] * own[0] + next[1] * next[1] + last[2] * last[2]};
    }

    /// For the real and the imaginary parts together.
    [[nodiscard]] double log_determinant() const
    {
        return 4 * (std::log(rows_[1][0]) + (count_ - 2) * std::log(rows_[2][0]));
    }

private:
    /// The factors on the gains `n`, `n - 1` and `n - 2`.
    using Row = std::array<double, 3>;

    [[nodiscard]] const Row& row(std::size_t n) const
    {
        return rows_[n < count_ ? std::min<std::size_t>(n, 2) : 3];
    }

    std::array<Row, 4> rows_{{{1, 0, 0}}};
    std::size_t count_;
};

/// Solves a symmetric banded system in place, and returns the logarithm of its determinant, or NaN
/// if it is not positive definite. `column_of(n)` gives `above` entries and then the diagonal. The
/// matrix is factored as U' D U, where U has ones on its diagonal. LAPACK's own routine spends most
/// of its time on calls.
template <std::size_t above, typename Value, typename Columns>
double solve_banded(const Columns& column_of, Value* values, std::size_t count,
                    std::vector<double>& factors)
{
    // With zeros before the first column and after the last, no loop needs a bound of its own.
    factors.assign((count + 2 * above) * (above + 1), 0);
    auto* const columns = reinterpret_cast<std::array<double, above + 1>*>(factors.data());
    std::array<Value, above> recent{};
    const auto remember = [&recent](Value value) {
        for (std::size_t k = 1; k < above; ++k) {
            recent[k - 1] = recent[k];
        }
        return recent[above - 1] = value;
    };
    double determinant = 1;
    int exponent = 0;
    for (std::size_t n = 0; n < count; ++n) {
        std::array<double, above + 1> scaled = column_of(n);
        Value value = values[n];
        for (std::size_t k = 0; k < above; ++k) {
            for (std::size_t j = 0; j < k; ++j) {
                scaled[k] -= columns[n + k][above - k + j] * scaled[j];
            }
            const double factor = columns[n + above][k] = scaled[k] * columns[n + k][above];
            scaled[above] -= factor * scaled[k];
            value -= factor * recent[k];
        }
        if (!(scaled[above] > 0)) {
            return std::nan("");
        }
        columns[n + above][above] = 1 / scaled[above];
        values[n] = remember(value);
        determinant *= scaled[above];
        if (n % 8 == 0) {
            int more = 0;
            determinant = std::frexp(determinant, &more);
            exponent += more;
        }
    }
    recent = {};
    for (std::size_t n = count; n-- > 0;) {
        Value value = values[n] * columns[n + above][above];
        for (std::size_t k = 0; k < above; ++k) {
            value -= columns[n + 2 * above - k][k] * recent[k];
        }
        values[n] = remember(value);
    }
    return std::log(determinant) + exponent * M_LN2;
}

double dot(Gain one, Gain other)
{
    return one.real() * other.real() + one.imag() * other.imag();
}

} // namespace

void GainPath::reset(std::size_t blocks, std::size_t block_symbols, double power)
{
    block_ = block_symbols;
    scale_ = std::sqrt(power);
    frequency_ = 0;
    process_ = 0;
    gains_.assign(blocks, 0);
    seen_.resize(blocks);
    gradients_.assign(blocks, 0);
    weights_.assign(blocks, 0);
    known_weights_.assign(blocks, 0);
    frames_.resize(blocks);
    solution_.resize(blocks);
}

void GainPath::fit_blocks(const Gain* pulls, const double* weights)
{
    for (std::size_t n = 0; n < seen_.size(); ++n) {
        seen_[n] = {pulls[n], weights[n], 0};
    }
    take(choose_process().process, false);
}

void GainPath::fit_known(const SlotSymbols& symbols, const std::int64_t* places, std::size_t count,
                         const Precisions* rivals, std::size_t rival_count)
{
    Choice best{};
    std::size_t best_rival = 0;
    for (std::size_t rival = 0; rival < rival_count; ++rival) {
        const double base = observe_known(symbols, places, count, rivals[rival]);
        const auto [process, likelihood] = choose_process();
        if (rival == 0 || base + likelihood > best.likelihood) {
            best = {process, base + likelihood};
            best_rival = rival;
        }
    }
    if (best_rival + 1 < rival_count) {
        observe_known(symbols, places, count, rivals[best_rival]);
    }
    take(best.process, false);
}

void GainPath::fit_steady(const SlotSymbols& symbols, const std::int64_t* places, std::size_t count,
                          Precisions precisions)
{
    std::fill(seen_.begin(), seen_.end(), Observation{});
    for (const std::int64_t* place = places; place < places + count; ++place) {
        const float precision =
            precisions.each != nullptr ? precisions.each[*place] : precisions.all;
        Observation& seen = seen_[*place / block_];
        seen.pull += symbols.received[*place] * std::conj(symbols.known[*place]) * precision;
        seen.weight += precision;
    }
    take(0, false);
}

/// Returns the log-likelihood of gains of zero, by which two sets of precisions can be compared.
double GainPath::observe_known(const SlotSymbols& symbols, const std::int64_t* places,
                               std::size_t count, Precisions precisions)
{
    std::fill(seen_.begin(), seen_.end(), Observation{});
    double base = 0;
    // Neighbours mostly have the same precision.
    double last_precision = 1;
    double logarithm = 0;
    for (std::size_t n = 0; n < count; ++n) {
        const Gain product = symbols.received[places[n]] * std::conj(symbols.known[places[n]]);
        const double precision = precisions.each != nullptr ? precisions.each[n] : precisions.all;
        if (precision != last_precision) {
            last_precision = precision;
            logarithm = std::log(precision + tiny_power);
        }
        Observation& seen = seen_[places[n] / block_];
        seen.pull += product * precision;
        seen.weight += precision;
        base += logarithm - precision * dot(product, product);
    }
    return base;
}

void GainPath::observe(const SlotSymbols& symbols, Precisions precisions, const DataModel& model,
                       float* errors)
{
    std::array<Complex, longest_block> gains;
    std::array<float, longest_block> same{};
    same.fill(precisions.all);
    for (std::size_t first = 0; first < symbols.count;) {
        const std::size_t left = std::min(symbols.count - first, longest_block);
        const std::size_t size = left < block_ ? left : left - left % block_;
        const std::size_t block = first / block_;
        interpolate(first, size, gains.data());
        const float* const own = precisions.each != nullptr ? precisions.each + first : same.data();
        observe_channel(
            {symbols.received + first, gains.data(), own, size}, symbols.known + first,
            model.alphabet, std::min(block_, size),
            {&gradients_[block], &weights_[block], &known_weights_[block], errors + first});
        first += size;
    }
}

double GainPath::fit_data(const DataModel& model, bool may_change_process)
{
    // The log-likelihood's curvature along the gain and across it.
    std::size_t row = 0;
    const auto curvatures = [&](std::size_t n) {
        const double snr = std::clamp(dot(gains_[n], gains_[n]) * weights_[n] / block_,
                                      model.snrs.front(), model.snrs.back());
        while (snr < model.snrs[row]) {
            --row;
        }
        while (snr > model.snrs[row + 1]) {
            ++row;
        }
        const double part = (snr - model.snrs[row]) / (model.snrs[row + 1] - model.snrs[row]);
        const auto curvature = [&](const std::vector<double>& shares) {
            const double share = shares[row] + part * (shares[row + 1] - shares[row]);
            return known_weights_[n] + (weights_[n] - known_weights_[n]) * share;
        };
        return std::pair(curvature(model.radial_information),
                         curvature(model.tangential_information));
    };
    const auto observation = [&](std::size_t n) {
        const auto [radial, tangential] = curvatures(n);
        const Gain gain = gains_[n];
        const double skew = (radial - tangential) / (2 * dot(gain, gain) + tiny_power);
        return Observation{gradients_[n] + radial * gain, (radial + tangential) / 2,
                           gain * gain * skew};
    };

    const auto observe_all = [&] {
        for (std::size_t n = 0; n < seen_.size(); ++n) {
            seen_[n] = observation(n);
        }
    };

    if (may_change_process) {
        observe_all();
        drop_skews();
        process_ = choose_process().process;
        solve(process_, false);
        follow_rotation();
    }
    observe_all();
    take(process_, true);
    double saved = 0;
    for (std::size_t n = 0; n < seen_.size(); ++n) {
        const Gain step = gains_[n] - solution_[n];
        saved += 2 * dot(gradients_[n], step) - weights_[n] * dot(step, step);
    }
    return saved;
}

bool GainPath::suggests_change()
{
    drop_skews();
    return choose_process().process != 0;
}

/// The magnitude must have little say in the choice of a process, or every burst of noise would
/// look like fading. So the same observed values get the lesser weight in every direction.
void GainPath::drop_skews()
{
    for (Observation& seen : seen_) {
        const auto [pull, weight, skew] = seen;
        const double size = std::sqrt(dot(skew, skew));
        seen = {(weight * pull - skew * std::conj(pull)) / (weight + size + tiny_power),
                weight - size, 0};
    }
}

GainPath::Choice GainPath::choose_process()
{
    // A faster walk and one fast fading show whether the rest are worth trying.
    const double steady = solve(0, false);
    Choice best{0, steady};
    if (std::max(solve(1, false), solve(processes - 3, false)) >= steady + odds) {
        for (std::size_t process = 1; process < processes; ++process) {
            if (const double likelihood = solve(process, false); likelihood > best.likelihood) {
                best = {process, likelihood};
            }
        }
    }
    return best;
}

/// Puts the likeliest gains into `solution_`, and returns the marginal likelihood.
double GainPath::solve(std::size_t process, bool has_skew)
{
    // The prior holds once gain `n` has been divided by `scale * turn^n`.
    const std::size_t count = seen_.size();
    const Gain turn = std::polar(1.0, 2 * M_PI * frequency_ * block_);
    Gain frame = scale_;
    for (std::size_t n = 0; n < count; ++n, frame *= turn) {
        frames_[n] = frame;
        solution_[n] = seen_[n].pull * std::conj(frame);
    }
    const Prior prior(process, block_, count);
    const auto plain = [&](std::size_t n) {
        std::array<double, 3> column = prior.precision(n);
        column[2] += seen_[n].weight * scale_ * scale_;
        return column;
    };
    // The real and the imaginary parts take turns.
    const auto skewed = [&](std::size_t part) {
        const auto [before, last, own] = plain(part / 2);
        const Gain skew = seen_[part / 2].skew * std::conj(frames_[part / 2] * frames_[part / 2]);
        return part % 2 == 0 ? std::array{before, 0.0, last, 0.0, own + skew.real()}
                             : std::array{before, 0.0, last, skew.imag(), own - skew.real()};
    };
    const double determinant =
        has_skew ? solve_banded<4>(skewed, reinterpret_cast<double*>(solution_.data()), 2 * count,
                                   factors_)
                 : 2 * solve_banded<2>(plain, solution_.data(), count, factors_);
    double likelihood = (prior.log_determinant() - determinant) / 2;
    for (std::size_t n = 0; n < count; ++n) {
        solution_[n] *= frames_[n];
        likelihood += dot(seen_[n].pull, solution_[n]);
    }
    if (std::isnan(likelihood)) {
        std::fill(solution_.begin(), solution_.end(), 0);
        return -std::numeric_limits<double>::infinity();
    }
    return likelihood;
}

/// Takes the likeliest gains under this process, and leaves the last ones in `solution_`.
void GainPath::take(std::size_t process, bool has_skew)
{
    process_ = process;
    solve(process, has_skew);
    follow_rotation();
    gains_.swap(solution_);
}

void GainPath::follow_rotation()
{
    Gain turn;
    for (std::size_t n = 1; n < solution_.size(); ++n) {
        turn += solution_[n] * std::conj(solution_[n - 1]);
    }
    if (turn != Gain()) {
        frequency_ +=
            std::remainder(std::arg(turn) / (2 * M_PI * block_) - frequency_, 1.0 / block_);
    }
}

/// The gain at the block's first symbol, and its change from one symbol to the next.
std::array<Complex, 2> GainPath::line(std::size_t block) const
{
    const std::size_t before = std::max<std::size_t>(block, 1) - 1;
    const std::size_t after = std::min(block + 1, gains_.size() - 1);
    const Gain step =
        (gains_[after] - gains_[before]) / static_cast<double>((after - before) * block_);
    return {Complex(gains_[block] - step * ((block_ - 1) / 2.0)), Complex(step)};
}

void GainPath::interpolate(std::size_t first, std::size_t count, Complex* output) const
{
    for (std::size_t done = 0; done < count; done += block_) {
        const auto [start, step] = line((first + done) / block_);
        ramp(start, step, std::min(block_, count - done), output + done);
    }
}

} // namespace gr::sbcc::modem
