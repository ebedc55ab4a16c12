#include "ogl/kernels/parallel.hpp"

#include <array>
#include <atomic>
#include <exception>
#include <thread>

#include "ogl/kernels/team.hpp"

namespace ogl {
namespace {

constexpr Index kSmallestChunk = Index{1} << 14;  // multiply-adds that pay for a hand-over
constexpr Index kLargestChunk = Index{1} << 21;   // keeps interrupts prompt
constexpr Index kChunks = 16;                     // enough to share out evenly
constexpr int kMostThreadsPerProcessor = 4;       // more only costs memory
// Less work is dealt out the same way each time, so that a thread finds its part in its cache. More
// goes to whichever thread is free.
constexpr Index kBeyondCache = Index{1} << 22;
constexpr std::chrono::milliseconds kPollEvery{100};  // a poll may have to wait for a lock

using Clock = std::chrono::steady_clock;

// A parallel region ends at a barrier. On a busy machine it waits there for a thread that the
// system has put aside, and a region of microseconds costs a time slice. So each caller keeps an
// account of the time that its regions have saved, and stays serial for a while once that is spent.
class Account {
 public:
  bool open(Clock::time_point now) const { return now >= reopens_; }

  void book(Clock::duration saved, Clock::time_point now) {
    balance_ = std::min<Clock::duration>(balance_ + saved, kMostSaved);
    if (balance_ >= Clock::duration::zero()) return;
    reopens_ =
        now + std::clamp<Clock::duration>(-saved * kPausePerLoss, kShortestPause, kLongestPause);
    balance_ = kFreshStart;
  }

 private:
  // A larger balance rides out more noise on a free machine, and notices a busy one later.
  static constexpr std::chrono::microseconds kMostSaved{20'000}, kFreshStart{1000};
  // Trying again loses about as much, and slows the other processes too.
  static constexpr int kPausePerLoss = 40;
  static constexpr std::chrono::milliseconds kShortestPause{10}, kLongestPause{500};

  Clock::duration balance_ = kFreshStart;
  Clock::time_point reopens_;
};

Account& own_account() {
  thread_local Account account;
  return account;
}

thread_local Runtime* current = nullptr;
std::atomic<int> most_by_default{std::numeric_limits<int>::max()};

// Returns about how long the chunks would have taken one thread, from the pace of the quickest.
template <class Run>
Clock::duration run_in_parallel(Index chunks, int threads, bool balanced, Order order,
                                const Run& run) {
  std::atomic<bool> failed{false};
  std::atomic<Index> next{0};
  std::exception_ptr error;
  std::atomic<Clock::rep> quickest{std::numeric_limits<Clock::rep>::max()};
  const auto work = [&](int member, int members) {
    const auto start = Clock::now();
    const auto share = [&](Index k) { return (chunks * k + members - 1) / members; };
    const Index end = balanced ? chunks : share(member + 1);
    Index done = 0;
    for (Index chunk = balanced ? next++ : share(member); chunk < end; ++done) {
      try {
        const Index mirrored = (balanced ? 0 : share(member)) + end - 1 - chunk;
        if (!failed) run(order == Order::kForwards ? chunk : mirrored);
      } catch (...) {
        if (!failed.exchange(true)) error = std::current_exception();
      }
      chunk = balanced ? next++ : chunk + 1;
    }
    if (done == 0) return;
    const Clock::rep pace = (Clock::now() - start).count() / done;
    Clock::rep known = quickest;
    while (pace < known && !quickest.compare_exchange_weak(known, pace)) {
    }
  };
  team::run(threads, std::cref(work));
  if (error) std::rethrow_exception(error);
  return Clock::duration(quickest * chunks);
}

}  // namespace

Runtime::Runtime(int threads, std::function<void()> poll)
    : threads_(threads), poll_(std::move(poll)), last_poll_(Clock::now()), outer_(current) {
  current = this;
}

Runtime::~Runtime() { current = outer_; }

void limit_default_threads(int most) { most_by_default = std::max(most, 1); }

int thread_count() {
  if (!team::available()) return 1;
  if (current == nullptr || current->threads_ <= 0)
    return std::min(team::usual_size(), most_by_default.load());
  static const int processors = team::processors();
  return std::min(current->threads_, kMostThreadsPerProcessor * processors);
}

void check_interrupt() {
  if (current == nullptr || !current->poll_) return;
  const auto now = Clock::now();
  if (now - current->last_poll_ < kPollEvery) return;
  current->last_poll_ = now;
  current->poll_();
}

void run_chunks(Index count, Index cost, Index grain, Order order, const void* body,
                void (*call)(const void*, Index, Index)) {
  if (count <= 0) return;
  cost = std::max<Index>(cost, 1);
  if (count * cost < 2 * kSmallestChunk) return call(body, 0, count);
  const Index work = std::clamp(count * cost / kChunks, kSmallestChunk, kLargestChunk);
  const Index size = std::max<Index>(work / cost / grain, 1) * grain;
  const Index chunks = (count + size - 1) / size;
  const auto run = [&](Index chunk) {
    call(body, chunk * size, std::min((chunk + 1) * size, count));
    check_interrupt();
  };
  Account& account = own_account();
  const int threads = chunks > 1 ? thread_count() : 1;
  const auto start = Clock::now();
  if (threads == 1 || !account.open(start)) {
    for (Index chunk = 0; chunk < chunks; ++chunk)
      run(order == Order::kForwards ? chunk : chunks - 1 - chunk);
    return;
  }
  const auto alone = run_in_parallel(chunks, threads, count * cost >= kBeyondCache, order, run);
  const auto end = Clock::now();
  account.book(alone - (end - start), end);
}

struct Member::Meeting {
  static constexpr int kMostMembers = 8;
  struct alignas(128) Seat {  // in a cache line of its own
    std::atomic<Index> meetings{0};
    Clock::duration idle{};
  };
  struct Abandoned : std::exception {};

  std::array<Seat, kMostMembers> seats;
  std::atomic<bool> failed{false};
};

void Member::meet() {
  constexpr int kSpins = 20'000;  // a longer wait means that the system has put a thread aside
  meeting_.seats[number_].meetings.store(++meetings_, std::memory_order_release);
  for (int other = 0; other < count_; ++other) {
    const auto late = [&] {
      return meeting_.seats[other].meetings.load(std::memory_order_acquire) < meetings_;
    };
    for (int spins = 0; spins < kSpins && late();) ++spins;
    if (!late()) continue;
    const auto start = Clock::now();
    while (late()) {
      if (meeting_.failed) throw Meeting::Abandoned();
      std::this_thread::yield();
    }
    meeting_.seats[number_].idle += Clock::now() - start;
  }
}

void in_lockstep(Index most, const std::function<void(Member&)>& body) {
  Member::Meeting meeting;
  Account& account = own_account();
  const auto threads =
      static_cast<int>(std::min<Index>({most, thread_count(), Member::Meeting::kMostMembers}));
  const auto start = Clock::now();
  if (threads <= 1 || !account.open(start)) {
    Member alone(meeting, 0, 1);
    return body(alone);
  }
  std::exception_ptr error;
  Clock::duration busy{};
  team::run(threads, [&](int number, int count) {
    try {
      const auto begun = Clock::now();
      Member member(meeting, number, count);
      body(member);
      if (member.leads()) busy = Clock::now() - begun;
    } catch (...) {
      if (!meeting.failed.exchange(true)) error = std::current_exception();
    }
  });
  if (error) std::rethrow_exception(error);
  for (const auto& seat : meeting.seats) busy -= seat.idle;
  const auto end = Clock::now();
  account.book(threads * std::max(busy, Clock::duration::zero()) - (end - start), end);
}

}  // namespace ogl
