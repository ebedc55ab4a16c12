// Decides when to try a short cut that may or may not pay.
#pragma once

#include <algorithm>

namespace ogl {

// After each failure in a row, twice as many chances are let go. It counts, and does not time, so
// that results can be repeated.
class Backoff {
 public:
  bool due() {
    if (waiting_ == 0) return true;
    --waiting_;
    return false;
  }

  void report(bool paid) { waiting_ = pause_ = paid ? 0 : std::min(2 * pause_ + 1, kLongestPause); }

 private:
  static constexpr int kLongestPause = 15;  // a longer one would notice a change later

  int waiting_ = 0, pause_ = 0;
};

}  // namespace ogl
