// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/require.h"
#include "phy/block_matrix.h"
#include "phy/combiner.h"
#include "phy/frame_estimate.h"
#include "phy/precoding.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <boost/any.hpp>

// What the blocks pass to each other, and how.
namespace gr::mumimo::blocks {

/// From the Frame Encoder to the Precoder and the OFDM Framer.
struct sent_frame {
    phy::frame_header header;
    std::shared_ptr<const phy::precoding> precoding;
    std::shared_ptr<const phy::block_matrix> space_time;
    size_t linear_cells; ///< those at the start that skip the feedback and the modulo
    uint16_t fingerprint;
};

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
    phy::combining combining;
};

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

inline phy::frame_layout ofdm_layout(const link_config& config)
{
    require(config.taps() == 0, "config is single-carrier, but this block is for OFDM");
    return phy::frame_layout(config);
}

inline phy::frame_layout single_carrier_layout(const link_config& config)
{
    require(config.taps() != 0, "config is for OFDM, but this block is single-carrier");
    return phy::frame_layout(config);
}

inline io_signature::sptr complex_ports(size_t count)
{
    const int ports = static_cast<int>(count);
    return io_signature::make(ports, ports, count == 0 ? 0 : sizeof(gr_complex));
}

inline const cf* const* samples(const gr_vector_const_void_star& ports)
{
    return reinterpret_cast<const cf* const*>(ports.data());
}

inline cf* const* samples(const gr_vector_void_star& ports)
{
    return reinterpret_cast<cf* const*>(ports.data());
}

/// Counts one kind of fault, and logs it the 1st, 10th, 100th time and so on.
class fault_counter
{
public:
    void add(const logger_ptr& log, const std::string& message)
    {
        if (++d_count != d_next_logged)
            return;
        d_next_logged *= 10;
        log->warn("{} ({} so far)", message, d_count);
    }
    uint64_t count() const { return d_count; }

private:
    uint64_t d_count = 0;
    uint64_t d_next_logged = 1;
};

} // namespace gr::mumimo::blocks
