// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/report.h"

#include "coding/crc.h"
#include "kernels/require.h"
#include "phy/frame/wire.h"

#include <algorithm>

namespace gr::mumimo::mac {

namespace {

void put_ack(phy::wire_writer& out, const acknowledgement& ack)
{
    out.put<uint8_t>(ack.started);
    out.put<uint32_t>(ack.received);
    out.put<uint8_t>(ack.ranges.size());
    for (const auto& [begin, end] : ack.ranges) {
        out.put<uint32_t>(begin);
        out.put<uint32_t>(end);
    }
}

void put_additions(phy::wire_writer& out, const report& from)
{
    out.put<float>(from.arrival);
    out.put<uint8_t>(from.ack.requests.size());
    for (const parity_request& each : from.ack.requests) {
        out.put<uint16_t>(from.frame - each.frame);
        out.put<uint8_t>(each.label);
        for (const size_t value : {each.index, each.held, each.wanted})
            out.put<uint16_t>(value);
    }
}

void get_additions(phy::wire_reader& in, report& to)
{
    to.arrival = in.get<float>();
    require(std::isfinite(to.arrival), "the report's arrival is not finite");
    to.ack.requests.resize(in.get<uint8_t>());
    for (parity_request& each : to.ack.requests)
        each = {to.frame - in.get<uint16_t>(), in.get<uint8_t>(), in.get<uint16_t>(),
                in.get<uint16_t>(), in.get<uint16_t>()};
}

acknowledgement get_ack(phy::wire_reader& in, uint32_t frame)
{
    acknowledgement ack{frame, in.get<uint8_t>() != 0, in.get<uint32_t>(), {}, {}};
    ack.ranges.resize(in.get<uint8_t>());
    require(ack.ranges.size() <= acknowledgement::max_ranges, "the report has too many ranges");
    for (auto& [begin, end] : ack.ranges) {
        begin = in.get<uint32_t>();
        end = in.get<uint32_t>();
    }
    return ack;
}

void get_codewords(phy::wire_reader& in, report& to)
{
    to.codewords.resize(in.get<uint8_t>());
    require(to.codewords.size() <= phy::max_layers, "the report has too many streams");
    for (phy::codeword_result& each : to.codewords) {
        each = {in.get<uint8_t>(), in.get<uint16_t>(), in.get<uint16_t>(), in.get<float>()};
        require(each.failures <= each.blocks && !std::isinf(each.sinr_db),
                "the report's block counts or SINR are impossible");
    }
}

void put_channel(phy::wire_writer& out, const report& from)
{
    out.put<uint8_t>(from.form);
    if (from.form == channel_form::absent)
        return;
    out.put<uint16_t>(from.tones);
    out.put<uint8_t>(from.rx);
    out.put<uint8_t>(from.tx);
    if (from.form == channel_form::full) {
        out.put_bytes(from.channel.data(), from.channel.size() * sizeof(cf));
        return;
    }
    out.put<float>(from.scale);
    out.put<uint16_t>(from.grouping);
    const std::vector<uint8_t> packed = pack(from.fields);
    out.put_bytes(packed.data(), packed.size());
}

void get_packed(phy::wire_reader& in, report& to)
{
    to.scale = in.get<float>();
    to.grouping = in.get<uint16_t>();
    require(in.good() && to.scale > 0 && to.scale < 1e20F && to.grouping != 0,
            "the report's scale or grouping is impossible");
    const size_t size = in.left();
    to.fields = unpack(in.take(size), size);
}

void get_channel(phy::wire_reader& in, report& to)
{
    to.form = static_cast<channel_form>(in.get<uint8_t>());
    require(to.form <= channel_form::codebook, "the report's channel has an unknown form");
    if (to.form == channel_form::absent)
        return;
    to.tones = in.get<uint16_t>();
    to.rx = in.get<uint8_t>();
    to.tx = in.get<uint8_t>();
    if (to.form != channel_form::full) {
        get_packed(in, to);
        return;
    }
    const size_t count = to.tones * to.rx * to.tx;
    require(in.good() && count != 0 && in.left() == count * sizeof(cf),
            "the report's length does not match its channel");
    to.channel.resize(count);
    std::memcpy(to.channel.data(), in.take(in.left()), count * sizeof(cf));
    require_weights("the report's channel", to.channel, count);
}

} // namespace

std::vector<uint8_t> serialize(const report& from)
{
    phy::wire_writer out;
    out.put<uint8_t>(from.version);
    out.put<uint8_t>(from.user);
    out.put<uint32_t>(from.frame);
    out.put<uint8_t>(from.heard);
    if (from.heard) {
        put_ack(out, from.ack);
        if (from.version > 1)
            put_additions(out, from);
        out.put<uint64_t>(from.delivered_bytes);
        out.put<uint8_t>(from.method);
        for (const float value :
             {from.noise, from.channel_error, from.carrier_offset, from.clock_ppm})
            out.put<float>(value);
        out.put<uint8_t>(from.codewords.size());
        for (const phy::codeword_result& each : from.codewords) {
            out.put<uint8_t>(each.label);
            out.put<uint16_t>(each.blocks);
            out.put<uint16_t>(each.failures);
            out.put<float>(each.sinr_db);
        }
        put_channel(out, from);
    }
    const size_t size = out.bytes.size();
    out.put<uint32_t>(0);
    coding::append_crc(out.bytes.data(), size);
    return std::move(out.bytes);
}

report parse_report(const uint8_t* bytes, size_t size)
{
    require(size > coding::crc_bytes && coding::crc_holds(bytes, size - coding::crc_bytes),
            "the report is damaged: its CRC fails");
    phy::wire_reader in(bytes, size - coding::crc_bytes);
    const int version = in.get<uint8_t>();
    require(version == 1 || version == 2, "the report has format version " +
                                              std::to_string(version) +
                                              "; this release reads versions 1 and 2");
    report to;
    to.version = version;
    to.user = in.get<uint8_t>();
    to.frame = in.get<uint32_t>();
    to.heard = in.get<uint8_t>() != 0;
    if (to.heard) {
        to.ack = get_ack(in, to.frame);
        if (version > 1)
            get_additions(in, to);
        to.delivered_bytes = in.get<uint64_t>();
        to.method = static_cast<phy::detector>(in.get<uint8_t>());
        require(to.method <= phy::detector::ml, "the report names an unknown detector");
        for (float* value : {&to.noise, &to.channel_error, &to.carrier_offset, &to.clock_ppm}) {
            *value = in.get<float>();
            require(std::isfinite(*value), "the report holds a figure that is not finite");
        }
        require(to.noise > 0 && to.channel_error >= 0, "the report's noise is not positive");
        get_codewords(in, to);
        get_channel(in, to);
    }
    require(in.good() && in.left() == 0, "the report's length is wrong");
    return to;
}

} // namespace gr::mumimo::mac
