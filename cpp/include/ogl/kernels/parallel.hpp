// Threads and interrupts. The core's only parallel regions are behind parallel_for and in_lockstep.
#pragma once

#include <chrono>
#include <functional>

#include "ogl/types.hpp"

namespace ogl {

// Settings for the calls that this thread makes while the object lives.
class Runtime {
 public:
  // `threads` = 0 takes the team's usual size. `poll` is called on this thread about ten times a
  // second, and stops the work by throwing.
  explicit Runtime(int threads, std::function<void()> poll = {});
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  friend int thread_count();
  friend void check_interrupt();
  int threads_;
  std::function<void()> poll_;
  std::chrono::steady_clock::time_point last_poll_;
  Runtime* outer_;
};

// Caps the usual size for the whole process. OpenMP knows nothing of a job scheduler's share.
void limit_default_threads(int most);

int thread_count();
void check_interrupt();

// The order in which a thread takes its chunks.
enum class Order : std::uint8_t { kForwards, kBackwards };

void run_chunks(Index count, Index cost, Index grain, Order order, const void* body,
                void (*call)(const void*, Index, Index));

// Calls body(begin, end) on chunks of [0, count) that are multiples of `grain`; one item takes
// about `cost` multiply-adds. The chunks do not depend on the number of threads, so neither does
// the result. An exception in a chunk is rethrown once all threads have stopped.
template <class Body>
void parallel_for(Index count, Index cost, Index grain, const Body& body,
                  Order order = Order::kForwards) {
  run_chunks(count, cost, grain, order, &body, [](const void* self, Index begin, Index end) {
    (*static_cast<const Body*>(self))(begin, end);
  });
}

// One of the threads of `in_lockstep`.
class Member {
 public:
  struct Meeting;
  Member(Meeting& meeting, int number, int count)
      : meeting_(meeting), number_(number), count_(count) {}

  bool leads() const { return number_ == 0; }
  // Its share of so many parts is from the first of these up to the second.
  std::pair<Index, Index> share(Index parts) const {
    return {parts * number_ / count_, parts * (number_ + 1) / count_};
  }
  // Returns once all have called it as often.
  void meet();

 private:
  Meeting& meeting_;
  int number_, count_;
  Index meetings_ = 0;
};

// For steps that are too short to be a parallel_for each: up to `most` threads all call `body`.
void in_lockstep(Index most, const std::function<void(Member&)>& body);

// The sum of `count` vectors of length `size`, where add(first, count, out) adds a run of them.
// Sums alternate with passes forwards over the same vectors, whose last ones are still in the
// cache.
template <class Add>
Vector parallel_sum(Index count, Index size, const Add& add) {
  // Each part has a vector to clear and to add, so it must hold enough vectors and enough work.
  constexpr Index kLeastVectors = 32, kLeastWork = 1 << 15, kMostParts = 8;
  const Index worthwhile = std::min(count / kLeastVectors, count * size / kLeastWork);
  const Index parts = std::clamp<Index>(worthwhile / 2 * 2, 1, kMostParts);
  const Index stride = (size + kLine - 1) / kLine * kLine;
  Vector storage(parts * stride + kLine);
  Eigen::Map<Matrix> sums(aligned_start(storage), stride, parts);
  const auto add_parts = [&](Index begin, Index end) {
    for (Index part = begin; part < end; ++part) {
      const Index first = count * part / parts;
      sums.col(part).setZero();
      add(first, count * (part + 1) / parts - first, sums.col(part).data());
    }
  };
  parallel_for(parts, count / parts * size, 1, add_parts, Order::kBackwards);
  Vector total = sums.col(0).head(size);
  for (Index part = 1; part < parts; ++part) total += sums.col(part).head(size);
  return total;
}

}  // namespace ogl
