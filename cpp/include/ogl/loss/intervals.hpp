// Sums over the intervals that hold each point, with no subtraction and so no cancellation.
//
// An interval is cut at the multiple of the highest power of two that it crosses. All those with
// the same cut are nested on either side of it, and so their sums there are cumulative ones.
#pragma once

#include "ogl/types.hpp"

namespace ogl {

class Intervals {
 public:
  // Each holds the points from `first` up to `end`, and may be empty.
  struct Span {
    Index first = 0, end = 0;
  };

  Intervals(const std::vector<Span>& spans, Index points);

  // For each point, the sum of the values of the intervals that hold it.
  Vector at_points(const Vector& values) const;
  // For each interval, the sum of the values of its points.
  Vector over_intervals(const Vector& values) const;

 private:
  // The points on one side of a cut, from the farthest that an interval reaches to the nearest.
  struct Chain {
    Index cell = 0;  // the first of its own, of which each point has one
    Index point = 0, step = 0, size = 0;
  };

  std::vector<Chain> chains_;
  std::vector<std::array<Index, 2>> cells_;  // where each interval joins a chain, on either side
  Index points_, cell_count_ = 1;            // cell 0 is for a side that an interval lacks
};

}  // namespace ogl
