# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.mumimo.traffic.feeder import Feeder


class SmallQueue:
    def __init__(self):
        self.sent, self.room = [], 3

    def send_all(self, user, packets):
        taken = packets[: self.room]
        self.room -= len(taken)
        self.sent += taken
        return len(taken)

    def offered(self, user):
        return sum(map(len, self.sent))


def test_a_packet_that_finds_no_room_is_offered_again():
    queue, packets = SmallQueue(), [bytes([n]) * 10 for n in range(10)]
    feeder = Feeder(queue, 0, iter(packets), 1000)
    while feeder.feed(queue.offered(0)):
        queue.room = 3
    assert queue.sent == packets
