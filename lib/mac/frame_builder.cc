// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/frame_builder.h"

namespace gr::mumimo::mac {

frame_builder::frame_builder(const phy::frame_grid& grid, size_t queue_bytes) : d_encoder(grid)
{
    for (size_t user = 0; user < grid.users; ++user)
        d_queues.emplace_back(user, queue_bytes);
}

void frame_builder::build(const phy::frame_plan& plan, std::vector<int64_t> limits, cf* const* out)
{
    const size_t users = d_queues.size();
    limits.resize(users, send_queue::no_limit);
    const auto source = [&](const phy::codeword& word, uint8_t* message, size_t size) {
        size_t used = 0;
        const auto fill = [&](size_t user) {
            used +=
                d_queues[user].fill(message + used, size - used, plan.header.frame, limits[user]);
        };
        if (word.user >= 0)
            fill(word.user);
        // The users take turns at the common stream's blocks. What one leaves goes to the next.
        for (size_t i = 0, start = d_common_turn; i < users && word.user < 0; ++i)
            if (const size_t user = (start + i) % users; plan.header.shares_common(user)) {
                d_common_turn = used == 0 ? user + 1 : d_common_turn;
                fill(user);
            }
        std::fill(message + used, message + size, 0);
    };
    d_encoder.encode(plan, source, out);
}

} // namespace gr::mumimo::mac
