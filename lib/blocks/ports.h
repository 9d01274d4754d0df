// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/require.h"
#include "phy/frame/grid.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

// What every block needs at its edges: checked configurations, complex ports, and counts of faults.
namespace gr::mumimo::blocks {

inline const phy::frame_grid& ofdm_grid(const link_config& config)
{
    require(config.is_ofdm(), "config is single-carrier, but this block is for OFDM");
    return config.grid();
}

inline const phy::frame_grid& single_carrier_grid(const link_config& config)
{
    require(!config.is_ofdm(), "config is for OFDM, but this block is single-carrier");
    return config.grid();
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
