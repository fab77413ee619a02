// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoding/grid_ratios.h"

#include "decoding/ratio_ops.h"

namespace gr::sbcc {

void GridRatios::follow(const GridRatios& source, const GridInterleaver& interleaver,
                        const GridInterleaver& inverse)
{
    forget();
    is_coarse_ = source.is_coarse_;
    source_ = &source;
    interleaver_ = &interleaver;
    inverse_ = &inverse;
}

void GridRatios::forget()
{
    form<Ratio>().is_current = form<CoarseRatio>().is_current = false;
    source_ = nullptr;
}

template <typename Stored>
void GridRatios::update() const
{
    AlignedVector<Stored>& values = renew<Stored>();
    if (source_ != nullptr) {
        interleave_ratios(*interleaver_, *inverse_, source_->read<Stored>().data(), values.data());
    } else if constexpr (std::is_same_v<Stored, Ratio>) {
        refine(form<CoarseRatio>().values.data(), values.size(), values.data());
    } else {
        coarsen(form<Ratio>().values.data(), values.size(), values.data());
    }
}

template void GridRatios::update<Ratio>() const;
template void GridRatios::update<CoarseRatio>() const;

} // namespace gr::sbcc
