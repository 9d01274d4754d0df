// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/frame_builder.h"

namespace gr::mumimo::mac {

frame_builder::frame_builder(const phy::frame_grid& grid, size_t queue_bytes)
    : d_encoder(grid,
                [this](const phy::code_block& block, const uint8_t* message, const uint8_t* bits) {
                    if (d_harq && block.user >= 0)
                        d_senders[block.user].remember(block, message);
                    if (counter)
                        counter->sent(block, bits);
                })
{
    for (size_t user = 0; user < grid.users; ++user) {
        d_queues.emplace_back(user, queue_bytes);
        d_senders.emplace_back(user);
    }
}

void frame_builder::acknowledge(size_t user, const acknowledgement& state)
{
    if (queue(user).is_news(state))
        queue(user).acknowledge(state, d_senders[user].acknowledge(state));
}

void frame_builder::build(const phy::frame_plan& plan, std::vector<int64_t> limits, cf* const* out)
{
    const size_t users = d_queues.size();
    d_harq = plan.header.harq;
    limits.resize(users, send_queue::no_limit);
    const auto source = [&](const phy::codeword& word, uint8_t* message, size_t size) {
        const size_t room = word.user < 0 ? size : d_senders[word.user].usable(size);
        size_t used = 0;
        const auto fill = [&](size_t user) {
            used += d_senders[user].fill(message + used, room - used, plan.header.frame);
            used +=
                d_queues[user].fill(message + used, room - used, plan.header.frame, limits[user]);
        };
        if (word.user >= 0)
            fill(word.user);
        // The users take turns at a common stream's blocks. What one leaves goes to the next.
        size_t& turn = d_common_turns.at(word.user < 0 ? plan.header.common() - word.label : 0);
        for (size_t i = 0, start = turn; i < users && word.user < 0; ++i)
            if (const size_t user = (start + i) % users;
                plan.header.shares_common(user) && plan.header.common_of(user) == word.label) {
                turn = used == 0 ? user + 1 : turn;
                fill(user);
            }
        std::fill(message + used, message + size, 0);
    };
    d_encoder.encode(plan, source, out);
}

} // namespace gr::mumimo::mac
