// What must hold whether the threads come from OpenMP or from our own pool.
#include <atomic>
#include <set>
#include <thread>

#include "ogl/kernels/parallel.hpp"
#include "ogl/kernels/team.hpp"
#include "testing.hpp"

namespace ogl::testing {

TEST(threads, two_members_work_at_the_same_time) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
  std::atomic<int> arrived{0}, met{0};
  team::run(2, [&](int, int) {
    for (++arrived; arrived < 2 && std::chrono::steady_clock::now() < deadline;) {
      std::this_thread::yield();
    }
    if (arrived == 2 && !team::available()) ++met;
  });
  CHECK(met == 2 && team::available());
}

TEST(threads, a_loop_is_shared_out) {
  std::vector<std::thread::id> ran(1000);
  std::thread([&] {  // a new caller, which has not yet found the machine busy
    const Runtime runtime(2);
    parallel_for(1000, 1000, 1, [&](Index begin, Index end) {
      std::fill(ran.begin() + begin, ran.begin() + end, std::this_thread::get_id());
    });
  })
      .join();
  const std::set<std::thread::id> distinct(ran.begin(), ran.end());
  CHECK(distinct.size() == 2 && !distinct.contains({}));
}

TEST(threads, callers_do_not_disturb_each_other) {
  constexpr int kRounds = 200, kMembers = 3;
  using Counts = std::array<int, kMembers>;
  std::array<Counts, 4> counts{};
  std::vector<std::thread> callers;
  for (Counts& own : counts) {
    callers.emplace_back([&own] {
      for (int round = 0; round < kRounds; ++round) {
        team::run(kMembers, [&](int member, int) { ++own[member]; });
        if (round % 50 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
    });
  }
  for (std::thread& caller : callers) caller.join();
  for (const Counts& own : counts) CHECK((own == Counts{kRounds, kRounds, kRounds}));
}

// In each round, every part becomes the sum of all the parts of the round before.
TEST(threads, members_in_lockstep_see_each_others_work) {
  constexpr Index kRounds = 500, kParts = 3;
  Matrix parts = Matrix::Ones(kParts, kRounds + 1);
  std::thread([&] {
    const Runtime runtime(2);
    in_lockstep(kParts, [&](Member& member) {
      const auto [begin, end] = member.share(kParts);
      for (Index round = 0; round < kRounds; ++round) {
        parts.col(round + 1).segment(begin, end - begin).setConstant(parts.col(round).mean() + 1);
        member.meet();
      }
    });
  }).join();
  CHECK((parts.col(kRounds).array() == kRounds + 1).all());
}

TEST(threads, nobody_waits_for_a_member_that_has_thrown) {
  bool caught = false;
  std::thread([&] {
    const Runtime runtime(2);
    try {
      in_lockstep(2, [](Member& member) {
        if (!member.leads()) throw std::length_error("before the meeting");
        member.meet();
      });
    } catch (const std::length_error&) {
      caught = true;
    }
  }).join();
  CHECK(caught);
}

TEST(threads, an_exception_waits_for_them) {
  const Runtime runtime(2);
  bool caught = false;
  try {
    parallel_for(1000, 1000, 1, [](Index, Index end) {
      if (end == 1000) throw std::length_error("in the last chunk");
    });
  } catch (const std::length_error&) {
    caught = true;
  }
  CHECK(caught);
}

}  // namespace ogl::testing
