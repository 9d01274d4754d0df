// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/ports.h"
#include "phy/frame/estimate.h"
#include "phy/spatial/combiner.h"

#include <boost/any.hpp>

// What the blocks pass to each other beside their samples. The Frame Encoder's tag is its plan.
namespace gr::mumimo::blocks {

/// From the Synchronizer.
struct synchronized_frame {
    phy::frame_sync sync;
    uint16_t fingerprint;
};

/// From the Channel Estimator to the Stream Combiner.
struct estimated_frame {
    phy::frame_estimate estimate;
    uint16_t fingerprint;
    int user;
};

/// From the Stream Combiner to the Frame Decoder.
struct combined_frame {
    std::shared_ptr<const estimated_frame> estimated;
    phy::detector method;
    phy::combiner filters;
};

/// Designs an OFDM frame's filters, and turns the antennas' payload into the decoder's ports.
inline std::shared_ptr<combined_frame>
combine(const phy::frame_grid& grid, phy::detector method,
        const std::shared_ptr<const estimated_frame>& estimated, const cf* const* in,
        cf* const* out, std::vector<cf>& scratch)
{
    auto frame = std::make_shared<combined_frame>(combined_frame{
        estimated, method, phy::combiner(grid, estimated->estimate, estimated->user, method)});
    frame->filters.apply(in, out, grid.payload_cells(), scratch);
    return frame;
}

inline const pmt::pmt_t& frame_key()
{
    static const pmt::pmt_t key = pmt::intern("mumimo_frame");
    return key;
}

/// An immutable object as a tag's or a message's value, with no copy.
template <typename T>
pmt::pmt_t wrap(std::shared_ptr<T> value)
{
    return pmt::make_any(boost::any(std::shared_ptr<const T>(std::move(value))));
}

/// Null unless `value` wraps a T.
template <typename T>
std::shared_ptr<const T> unwrap(const pmt::pmt_t& value)
{
    if (!pmt::is_any(value))
        return nullptr;
    const boost::any held = pmt::any_ref(value);
    const auto* pointer = boost::any_cast<std::shared_ptr<const T>>(&held);
    return pointer ? *pointer : nullptr;
}

template <typename T>
std::shared_ptr<const T> unwrap(const std::vector<tag_t>& tags)
{
    return tags.empty() ? nullptr : unwrap<T>(tags.front().value);
}

} // namespace gr::mumimo::blocks
