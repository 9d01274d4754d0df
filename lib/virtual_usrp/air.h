// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <memory>
#include <optional>
#include <string>

namespace gr::mumimo::virtual_usrp {

/// What virtual devices share, in any number of processes: a clock, and the recent samples of one
/// transmitter's antennas. It is a mapped file, which the last process to leave removes.
class air
{
public:
    static constexpr size_t max_antennas = 16;
    static constexpr int64_t kept_samples = 1 << 20;

    struct carrier {
        double rate = 0;
        double frequency = 0;
        double clock_ppm = 0;

        bool operator==(const carrier& other) const
        {
            return rate == other.rate && frequency == other.frequency &&
                   clock_ppm == other.clock_ppm;
        }
    };

    /// A stream's place on the air. While it holds the clock, and for 3 s of silence, the clock
    /// does not pass the time that it names.
    class seat
    {
    public:
        /// Throws std::runtime_error if all are taken, or there is a transmitter already.
        seat(std::shared_ptr<air> place, bool transmits);
        ~seat();
        seat(const seat&) = delete;
        seat& operator=(const seat&) = delete;

        /// With `brief_s`, for only so much of the host's time.
        void hold(double until_s, std::optional<double> brief_s = {});

    private:
        std::shared_ptr<air> d_air;
        size_t d_index = 0;
    };

    /// The first to open it sets its `speed`, in seconds for each of the host's.
    static std::shared_ptr<air> open(const std::string& path, double speed);

    air(std::string path, double speed);
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    double now_s();

    /// Sample n is sent at n / rate. Those between the last written and `first` are zeros.
    void write(const carrier& on, int64_t first, const cf* const* samples, size_t antennas,
               size_t count);
    carrier read(int64_t first, cf* const* samples, size_t antennas, size_t count);

private:
    struct memory;
    class guard;

    void leave();

    std::string d_path;
    int d_file = -1;
    memory* d_memory = nullptr;
};

/// The host's steady clock, which all its processes share.
double host_s();

} // namespace gr::mumimo::virtual_usrp
