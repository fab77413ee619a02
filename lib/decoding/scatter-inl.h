// SPDX-License-Identifier: GPL-3.0-or-later
// Sends rows to other rows with their lanes rotated, which is all that a default interleaver does.
// Highway includes this file once for each instruction set, hence the toggling guard.
#if defined(SBCC_SCATTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SBCC_SCATTER_INL_H
#undef SBCC_SCATTER_INL_H
#else
#define SBCC_SCATTER_INL_H
#endif

#include "code/grid.h"
#include "decoding/ratio_vectors-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::sbcc::HWY_NAMESPACE {

/// Rows are put() in batches, and each batch is then flushed. No batch crosses a multiple of this.
constexpr std::size_t batch_rows = 32;

/// Keeps each row twice in a row, so that any rotation of it is a run of memory. A load straight
/// after the stores would stall, hence the batches.
template <typename Stored>
class Scatter {
public:
    HWY_INLINE void put(RowPart<Stored> row_part, std::size_t row, std::size_t lane,
                        const std::uint32_t* /*destinations*/, Stored* /*to*/)
    {
        hn::Store(row_part, as_stored, &doubled_[row % batch_rows][lane]);
        hn::Store(row_part, as_stored, &doubled_[row % batch_rows][lane + Grid::lanes]);
    }

    HWY_INLINE void flush(std::size_t begin, std::size_t end, const std::uint32_t* destinations,
                          Stored* to) const
    {
        const auto* doubled = doubled_.data() + begin % batch_rows + (end - begin);
        HWY_UNROLL(4)
        for (std::size_t rows = end; rows > begin; --rows) {
            const std::size_t destination = destinations[rows - 1];
            const std::size_t by = destination % Grid::lanes;
            const Stored* rotated = (--doubled)->data() + Grid::lanes - by;
            Stored* target = to + (destination - by);
            for (std::size_t lane = 0; lane < Grid::lanes; lane += part_lanes<Stored>) {
                hn::Store(hn::LoadU(as_stored, rotated + lane), as_stored, target + lane);
            }
        }
    }

private:
    static constexpr RowTag<Stored> as_stored{};

    alignas(64) std::array<std::array<Stored, std::size_t{2} * Grid::lanes>, batch_rows> doubled_;
};

#if HWY_TARGET == HWY_AVX3

using Rotations = std::array<std::array<Ratio, Grid::lanes>, Grid::lanes>;

alignas(64) constexpr Rotations rotations = [] {
    Rotations lanes{};
    for (int by = 0; by < Grid::lanes; ++by) {
        for (int lane = 0; lane < Grid::lanes; ++lane) {
            lanes[by][(lane + by) % Grid::lanes] = lane;
        }
    }
    return lanes;
}();

/// A row is one vector here, and one instruction rotates it. Highway 1.0 has no name for that one.
template <>
class Scatter<Ratio> {
public:
    /// The first lane of row r goes to slot `destinations[r]` of `to`.
    static HWY_INLINE void put(Packed row_part, std::size_t row, std::size_t /*lane*/,
                               const std::uint32_t* destinations, Ratio* to)
    {
        const std::size_t by = destinations[row] % Grid::lanes;
        const Packed lanes = hn::Load(as_ratios, rotations[by].data());
        // NOLINTNEXTLINE(portability-simd-intrinsics)
        const Packed rotated{_mm512_permutexvar_epi16(lanes.raw, row_part.raw)};
        hn::Store(rotated, as_ratios, to + (destinations[row] - by));
    }

    static HWY_INLINE void flush(std::size_t /*begin*/, std::size_t /*end*/,
                                 const std::uint32_t* /*destinations*/, Ratio* /*to*/)
    {
    }
};

#endif

} // namespace gr::sbcc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
