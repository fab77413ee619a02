// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/grid.h"
#include "decoding/ratio.h"

#include <tuple>
#include <type_traits>

namespace gr::sbcc {

/// A ratio for each slot of a grid. It can be read as Ratio or as CoarseRatio, whichever was
/// written. Each form is worked out only when it is read.
class GridRatios {
public:
    /// New ratios are unknown. The coarse form takes no memory until it is first used.
    void resize(std::size_t slots) { form<Ratio>().values.resize(slots, unknown_ratio); }
    bool empty() const { return form<Ratio>().values.empty(); }
    /// Whether the ratios were written as coarse ones.
    bool is_coarse() const { return is_coarse_; }

    template <typename Stored>
    const AlignedVector<Stored>& read() const
    {
        if (!form<Stored>().is_current) {
            update<Stored>();
        }
        return form<Stored>().values;
    }

    /// The caller replaces all the ratios, or changes some that it has written in the same form.
    template <typename Stored>
    AlignedVector<Stored>& write()
    {
        forget();
        is_coarse_ = std::is_same_v<Stored, CoarseRatio>;
        return renew<Stored>();
    }

    /// Stands for `source` in another order, as interleave_ratios() gives it. The source must stay
    /// in place and unchanged.
    void follow(const GridRatios& source, const GridInterleaver& interleaver,
                const GridInterleaver& inverse);

private:
    template <typename Stored>
    struct Form {
        AlignedVector<Stored> values;
        bool is_current = std::is_same_v<Stored, Ratio>;
    };

    template <typename Stored>
    Form<Stored>& form() const
    {
        return std::get<Form<Stored>>(forms_);
    }
    /// Makes room for this form, and takes it to be current.
    template <typename Stored>
    AlignedVector<Stored>& renew() const
    {
        form<Stored>().values.resize(form<Ratio>().values.size());
        form<Stored>().is_current = true;
        return form<Stored>().values;
    }
    template <typename Stored>
    void update() const;
    void forget();

    mutable std::tuple<Form<Ratio>, Form<CoarseRatio>> forms_;
    bool is_coarse_ = false;
    const GridRatios* source_ = nullptr;
    const GridInterleaver* interleaver_ = nullptr;
    const GridInterleaver* inverse_ = nullptr;
};

} // namespace gr::sbcc
