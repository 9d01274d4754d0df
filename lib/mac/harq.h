// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/send_queue.h"
#include "phy/frame/codeword.h"

#include <functional>

// Hybrid ARQ with incremental redundancy. A user keeps the soft values of a block that failed, and
// asks for as many further bits of its rate-matched sequence as it seems to lack. They come as a
// segment of a later block. Arriving without error, each is worth a whole bit, which is what the
// same cells would carry as coded bits; and the later frame's plan need not know of them.
//
// While most blocks fail, those with parity would too. They are then left half empty, and a user
// who waits for parity tries each failed block again as one that ends in zeros.
namespace gr::mumimo::mac {

/// The transmitter's side, for one user.
class harq_sender
{
public:
    explicit harq_sender(int user) : d_user(user) {}

    void remember(const phy::code_block& block, const uint8_t* message);
    /// Returns the parts of the user's stream that parity is to mend, so that they are not resent.
    std::vector<send_queue::span> acknowledge(const acknowledgement& state);
    /// How much of the next block's message may be used.
    size_t usable(size_t size) const;
    /// Writes segments of parity, and returns their size.
    size_t fill(uint8_t* out, size_t room, uint32_t frame);

private:
    struct record {
        phy::code_block block;
        std::vector<uint8_t> message;
        uint32_t last_frame; // that carried it, or parity for it
        size_t next = 0;     // byte of parity
        size_t end = 0;
        bool judged = false;
    };

    std::vector<send_queue::span> spans_in(const record& each) const;

    int d_user;
    std::deque<record> d_records;
    size_t d_bytes = 0;
    float d_failing = 0; // the recent share of blocks
    coding::code_block_codec d_codec;
    std::vector<uint8_t> d_packed;
};

/// A user's side.
class harq_receiver
{
public:
    using message_sink = std::function<void(const uint8_t*, size_t)>;

    explicit harq_receiver(int user) : d_user(user) {}

    void keep(const phy::code_block& block, const int8_t* llrs);
    /// Takes the parity out of a block's message.
    void take(const uint8_t* message, size_t size);
    /// Decodes those that have what they asked for, passes on their messages, and gives up on
    /// the hopeless ones.
    void retry(uint32_t frame, const message_sink& sink);
    std::vector<parity_request> requests() const;
    void reset() { d_failed.clear(); }

private:
    struct failure {
        phy::code_block block;
        std::vector<int8_t> llrs; // as heard, and then the parity
        size_t wanted;            // bytes of parity in all
        size_t held() const { return (llrs.size() - block.bits) / 8; }
    };

    int d_user;
    std::deque<failure> d_failed;
    std::vector<std::vector<uint8_t>> d_recovered;
    coding::code_block_codec d_codec;
};

} // namespace gr::mumimo::mac
