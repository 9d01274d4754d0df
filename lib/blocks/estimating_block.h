// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_block.h"

namespace gr::mumimo::blocks {

inline bool smooths(const std::string& estimator)
{
    require(estimator == "ls" || estimator == "mmse",
            "estimator must be ls or mmse; got '" + estimator + "'");
    return estimator == "mmse";
}

/// A block that reads each found frame's header, says why where it cannot, and publishes the
/// channel estimate.
template <class Base>
class estimating_block : public Base
{
protected:
    /// `rest` are the arguments of Base.
    template <class... Rest>
    estimating_block(phy::frame_grid grid, int user, const Rest&... rest)
        : Base(rest...), d_grid(std::move(grid)), d_user(user)
    {
        this->message_port_register_out(d_port);
    }

    /// `read` completes an estimate, and returns its header's outcome. Null unless it decoded.
    template <class Read>
    std::shared_ptr<const estimated_frame> estimate(const std::vector<tag_t>& tags, Read read)
    {
        const auto sync = unwrap<synchronized_frame>(tags);
        if (sync && sync->fingerprint == d_grid.fingerprint)
            return estimate(sync->sync, read);
        if (sync)
            d_foreign.add(this->d_logger,
                          "the block before this one has another link configuration");
        return nullptr;
    }

    template <class Read>
    std::shared_ptr<const estimated_frame> estimate(const phy::frame_sync& sync, Read read)
    {
        using outcome = phy::header_codec::outcome;
        const auto& log = this->d_logger;
        const auto frame = std::make_shared<estimated_frame>();
        frame->estimate.sync = sync;
        frame->fingerprint = d_grid.fingerprint;
        frame->user = d_user;
        switch (read(frame->estimate)) {
        case outcome::decoded:
            publish(frame->estimate);
            return frame;
        case outcome::undecodable:
            d_undecodable.add(log, "found a frame but could not read its header: the signal is "
                                   "too weak, or the transmitter's antennas or users differ from "
                                   "this link configuration");
            break;
        case outcome::other_config:
            d_foreign.add(log, "the transmitter has another link configuration: check "
                               "rx_antennas, payload_symbols and pilot_symbols");
            break;
        case outcome::other_version:
            d_foreign.add(log, "the transmitter uses another version of the frame format");
            break;
        }
        return nullptr;
    }

    const phy::frame_grid d_grid;

private:
    void publish(const phy::frame_estimate& made)
    {
        if (pmt::is_null(this->message_subscribers(d_port)))
            return;
        pmt::pmt_t meta = pmt::make_dict();
        meta = pmt::dict_add(meta, pmt::mp("frame"), pmt::from_long(made.header.frame));
        meta = pmt::dict_add(meta, pmt::mp("noise"), pmt::from_double(made.sync.noise));
        meta = pmt::dict_add(meta, pmt::mp("error_variance"), pmt::from_double(made.channel_error));
        this->message_port_pub(
            d_port, pmt::cons(meta, pmt::init_c32vector(made.channel.size(), made.channel)));
    }

    int d_user;
    pmt::pmt_t d_port = pmt::mp("channel");
    fault_counter d_undecodable;
    fault_counter d_foreign;
};

} // namespace gr::mumimo::blocks
