// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/air.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <limits>
#include <map>
#include <mutex>
#include <system_error>
#include <thread>

namespace gr::mumimo::virtual_usrp {

namespace {

constexpr double patience_s = 3;
constexpr double never = std::numeric_limits<double>::infinity();

[[noreturn]] void fail(const std::string& path)
{
    throw std::system_error(errno, std::generic_category(), "cannot use the virtual air " + path);
}

bool alive(pid_t process)
{
    return process != 0 && kill(process, 0) == 0;
}

} // namespace

struct air::memory {
    struct holder {
        pid_t process;
        double until_s;
        double expires_s;
    };

    pthread_mutex_t mutex;
    double speed;
    double now_s;
    double stamp_s;
    std::array<holder, 64> seats; // the first is the transmitter's
    carrier sent;
    size_t antennas;
    int64_t written;
    std::array<std::array<cf, kept_samples>, max_antennas> ring;
};

/// A process may be killed with the lock held. The next one takes it over.
class air::guard
{
public:
    explicit guard(memory* shared) : d_mutex(&shared->mutex)
    {
        if (pthread_mutex_lock(d_mutex) == EOWNERDEAD)
            pthread_mutex_consistent(d_mutex);
    }
    ~guard() { pthread_mutex_unlock(d_mutex); }
    guard(const guard&) = delete;
    guard& operator=(const guard&) = delete;

private:
    pthread_mutex_t* d_mutex;
};

double host_s()
{
    const auto since = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since).count();
}

std::shared_ptr<air> air::open(const std::string& path, double speed)
{
    // Flowgraphs are seldom freed before the process ends, so this leaves in their place.
    static struct registry {
        std::mutex mutex;
        std::map<std::string, std::weak_ptr<air>> airs;
        ~registry()
        {
            for (const auto& each : airs)
                if (const auto held = each.second.lock())
                    held->leave();
        }
    } known;
    const std::lock_guard lock(known.mutex);
    std::shared_ptr<air> found = known.airs[path].lock();
    if (!found)
        known.airs[path] = found = std::make_shared<air>(path, speed);
    return found;
}

air::air(std::string path, double speed) : d_path(std::move(path))
{
    // Each process holds a shared lock on the file, so whoever gets an exclusive one is alone.
    bool alone = false;
    for (int attempt = 0;; ++attempt) {
        d_file = ::open(d_path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        struct stat status {
        };
        if (d_file < 0 || fstat(d_file, &status) != 0)
            fail(d_path);
        const bool own = S_ISREG(status.st_mode) && status.st_uid == geteuid();
        alone = own && flock(d_file, LOCK_EX | LOCK_NB) == 0;
        const bool joined = own && !alone && flock(d_file, LOCK_SH | LOCK_NB) == 0;
        if (fstat(d_file, &status) == 0 && status.st_nlink == 1 &&
            (alone || (joined && status.st_size == sizeof(memory))))
            break;
        close(d_file);
        errno = own ? EBUSY : EACCES;
        if (!own || attempt == 200)
            fail(d_path);
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    if (alone && (ftruncate(d_file, 0) != 0 || ftruncate(d_file, sizeof(memory)) != 0))
        fail(d_path);
    void* mapped = mmap(nullptr, sizeof(memory), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    if (mapped == MAP_FAILED) // NOLINT(performance-no-int-to-ptr)
        fail(d_path);
    d_memory = static_cast<memory*>(mapped);
    if (!alone)
        return;
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&d_memory->mutex, &kind);
    pthread_mutexattr_destroy(&kind);
    d_memory->speed = speed;
    d_memory->stamp_s = host_s();
    flock(d_file, LOCK_SH);
}

air::~air()
{
    leave();
    munmap(d_memory, sizeof(memory));
}

void air::leave()
{
    if (d_file < 0)
        return;
    if (flock(d_file, LOCK_EX | LOCK_NB) == 0)
        unlink(d_path.c_str());
    flock(d_file, LOCK_UN);
    close(d_file);
    d_file = -1;
}

double air::now_s()
{
    const guard lock(d_memory);
    const double host = host_s();
    double next = d_memory->now_s + d_memory->speed * (host - d_memory->stamp_s);
    for (const memory::holder& each : d_memory->seats)
        if (each.process != 0 && host < each.expires_s)
            next = std::min(next, each.until_s);
    d_memory->stamp_s = host;
    return d_memory->now_s = std::max(d_memory->now_s, next);
}

void air::write(const carrier& on, int64_t first, const cf* const* samples, size_t antennas,
                size_t count)
{
    const guard lock(d_memory);
    const bool fresh = on.rate != d_memory->sent.rate || antennas != d_memory->antennas;
    const int64_t gap = fresh ? kept_samples : std::min(first - d_memory->written, kept_samples);
    for (size_t t = 0; t < antennas; ++t) {
        cf* ring = d_memory->ring[t].data();
        for (int64_t n = std::max<int64_t>(first - gap, 0); n < first; ++n)
            ring[n % kept_samples] = 0;
        for (size_t n = 0; n < count; ++n)
            ring[(first + n) % kept_samples] = samples[t][n];
    }
    d_memory->sent = on;
    d_memory->antennas = antennas;
    d_memory->written = first + static_cast<int64_t>(count);
}

air::carrier air::read(int64_t first, cf* const* samples, size_t antennas, size_t count)
{
    const guard lock(d_memory);
    const int64_t begin = std::max(first, d_memory->written - kept_samples);
    const int64_t end = std::min(first + static_cast<int64_t>(count), d_memory->written);
    for (size_t t = 0; t < antennas; ++t) {
        std::fill_n(samples[t], count, cf());
        const cf* ring = d_memory->ring[t].data();
        for (int64_t n = begin; n < end && t < d_memory->antennas; ++n)
            samples[t][n - first] = ring[n % kept_samples];
    }
    return d_memory->sent;
}

air::seat::seat(std::shared_ptr<air> place, bool transmits) : d_air(std::move(place))
{
    const guard lock(d_air->d_memory);
    auto& seats = d_air->d_memory->seats;
    const size_t end = transmits ? 1 : seats.size();
    for (d_index = transmits ? 0 : 1; d_index < end && alive(seats[d_index].process);)
        ++d_index;
    if (d_index == end)
        throw std::runtime_error(transmits ? "the virtual air has a transmitter already"
                                           : "the virtual air has too many receivers");
    seats[d_index] = {getpid(), never, 0};
}

air::seat::~seat()
{
    const guard lock(d_air->d_memory);
    d_air->d_memory->seats[d_index].process = 0;
}

void air::seat::hold(double until_s, std::optional<double> brief_s)
{
    const guard lock(d_air->d_memory);
    d_air->d_memory->seats[d_index] = {getpid(), until_s, host_s() + brief_s.value_or(patience_s)};
}

} // namespace gr::mumimo::virtual_usrp
