#include "ogl/kernels/parallel.hpp"

#include <atomic>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace ogl {
namespace {

constexpr Index kSmallestChunk = Index{1} << 14;      // multiply-adds that pay for a hand-over
constexpr Index kLargestChunk = Index{1} << 21;       // keeps interrupts prompt
constexpr Index kChunks = 16;                         // enough to share out evenly
constexpr int kMostThreadsPerProcessor = 4;           // more only costs memory
constexpr std::chrono::milliseconds kPollEvery{100};  // a poll may have to wait for a lock

thread_local Runtime* current = nullptr;

#ifdef _OPENMP
// A forked child inherits OpenMP's record of a thread pool but not its threads, and would wait for
// them for ever. It stays serial.
std::atomic<bool> forked{false};
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

}  // namespace

Runtime::Runtime(int threads, std::function<void()> poll)
    : threads_(threads),
      poll_(std::move(poll)),
      last_poll_(std::chrono::steady_clock::now()),
      outer_(current) {
  current = this;
}

Runtime::~Runtime() { current = outer_; }

int thread_count() {
#ifdef _OPENMP
  if (forked || omp_in_parallel() != 0) return 1;
  if (current == nullptr || current->threads_ <= 0) return omp_get_max_threads();
  static const int processors = omp_get_num_procs();
  return std::min(current->threads_, kMostThreadsPerProcessor * processors);
#else
  return 1;
#endif
}

void check_interrupt() {
  if (current == nullptr || !current->poll_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - current->last_poll_ < kPollEvery) return;
  current->last_poll_ = now;
  current->poll_();
}

void run_chunks(Index count, Index cost, Index grain, const void* body,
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
  const int threads = chunks > 1 ? thread_count() : 1;
  if (threads == 1) {
    for (Index chunk = 0; chunk < chunks; ++chunk) run(chunk);
    return;
  }
  std::atomic<bool> failed{false};
  std::exception_ptr error;
#ifdef _OPENMP
#pragma omp parallel for schedule(static) num_threads(threads)
#endif
  for (Index chunk = 0; chunk < chunks; ++chunk) {
    if (failed) continue;
    try {
      run(chunk);
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace ogl
