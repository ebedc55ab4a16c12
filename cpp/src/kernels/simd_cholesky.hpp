// Left-looking Cholesky on panels of eight rows. The diagonal holds the reciprocals of the pivots.
#pragma once

#include "simd_pack.hpp"

namespace ogl {
namespace {

constexpr Size kPacks = 8 / kLanes;         // registers to one column of a panel
constexpr int kTall = kLanes == 8 ? 3 : 1;  // panels that the registers serve at once

inline Size panel_start(Size p) { return 32 * p * (p + 1); }

// Adds `sign` times the product of each of R panels with the panel `right` to its own tile.
template <int R>
inline void add_products(const double* const* lefts, const double* right, Size depth, double sign,
                         double* const* tiles) {
  constexpr Size kColumns = kLanes;
  const double* rows[R * kPacks];
  for (Size v = 0; v < R * kPacks; ++v) rows[v] = lefts[v / kPacks] + v % kPacks * kLanes;
  for (Size column = 0; column < 8; column += kColumns) {
    Pack sums[R * kPacks][kColumns] = {};
    for (Size at = 0; at < 8 * depth; at += 8) {
      Pack left[R * kPacks];
      OGL_UNROLL for (Size v = 0; v < R * kPacks; ++v) left[v] = load(rows[v] + at);
      OGL_UNROLL for (Size c = 0; c < kColumns; ++c) {
        const double factor = right[at + column + c];
        OGL_UNROLL for (Size v = 0; v < R * kPacks; ++v) sums[v][c] += left[v] * factor;
      }
    }
    OGL_UNROLL for (Size c = 0; c < kColumns; ++c) {
      OGL_UNROLL for (Size v = 0; v < R * kPacks; ++v) {
        double* target = tiles[v / kPacks] + v % kPacks * kLanes + 8 * (column + c);
        store(target, load(target) + sign * sums[v][c]);
      }
    }
  }
}

template <int R>
inline void add_rows(const double* const* panels, Size first, Size depth, double sign,
                     double* out) {
  for (Size q = 0; q <= first; ++q) {
    double* tiles[R];
    for (Size p = 0; p < R; ++p) tiles[p] = out + panel_start(first + p) + 64 * q;
    add_products<R>(panels + first, panels[q], depth, sign, tiles);
  }
  for (Size p = first + 1; p < first + R; ++p) {
    for (Size q = first + 1; q <= p; ++q) {
      double* tile = out + panel_start(p) + 64 * q;
      add_products<1>(panels + p, panels[q], depth, sign, &tile);
    }
  }
}

inline void add_panel_products(const double* const* panels, Size begin, Size end, Size depth,
                               double sign, double* out) {
  Size p = begin;
  for (; p < begin + (end - begin) % kTall; ++p) add_rows<1>(panels, p, depth, sign, out);
  for (; p < end; p += kTall) add_rows<kTall>(panels, p, depth, sign, out);
}

// Subtracts the finished columns from block column `block` of the R panels that start at `first`.
template <int R>
inline void update_panels(double* panels, Size first, Size block) {
  const double* lefts[R];
  double* tiles[R];
  for (Size p = 0; p < R; ++p) {
    lefts[p] = panels + panel_start(first + p);
    tiles[p] = panels + panel_start(first + p) + 64 * block;
  }
  add_products<R>(lefts, panels + panel_start(block), 8 * block, -1, tiles);
}

inline void factor_tile(double* tile, const double* floors) {
  for (Size c = 0; c < 8; ++c) {
    double* column = tile + 8 * c;
    const bool sound = column[c] > floors[c];
    const double inverse = 1 / __builtin_sqrt(sound ? column[c] : floors[c]);
    for (Size v = 0; v < 8; v += kLanes) {
      const Pack scaled = load(column + v) * inverse;
      store(column + v, scaled);
    }
    for (Size later = c + 1; later < 8; ++later) {
      for (Size v = 0; v < 8; v += kLanes) {
        store(tile + 8 * later + v, load(tile + 8 * later + v) - load(column + v) * column[later]);
      }
    }
    column[c] = inverse;
  }
}

inline void divide_tile(double* tile, const double* pivot) {
  for (Size v = 0; v < 8; v += kLanes) {
    Pack columns[8];
    OGL_UNROLL for (Size c = 0; c < 8; ++c) {
      columns[c] = load(tile + 8 * c + v);
      OGL_UNROLL for (Size k = 0; k < c; ++k) columns[c] -= columns[k] * pivot[8 * k + c];
      columns[c] *= pivot[9 * c];
      store(tile + 8 * c + v, columns[c]);
    }
  }
}

inline void factor_panels(double* panels, Size row_begin, Size row_end, Size begin, Size end,
                          const double* floors) {
  for (Size block = begin; block < end; ++block) {
    const Size first = row_begin > block ? row_begin : block;
    Size p = first;
    for (; p + kTall <= row_end; p += kTall) update_panels<kTall>(panels, p, block);
    for (; p < row_end; ++p) update_panels<1>(panels, p, block);
    double* pivot = panels + panel_start(block) + 64 * block;
    for (p = first; p < row_end; ++p) {
      if (p == block) {
        factor_tile(pivot, floors + 8 * block);
      } else {
        divide_tile(panels + panel_start(p) + 64 * block, pivot);
      }
    }
  }
}

inline void solve_lower(const double* panels, Size count, double* x) {
  for (Size p = 0; p < count; ++p) {
    const double* panel = panels + panel_start(p);
    double* part = x + 8 * p;
    for (Size v = 0; v < 8; v += kLanes) {
      Pack sums[4] = {};
      for (Size k = 0; k < 8 * p; k += 4) {
        OGL_UNROLL for (Size c = 0; c < 4; ++c) sums[c] += load(panel + 8 * (k + c) + v) * x[k + c];
      }
      store(part + v, load(part + v) - (sums[0] + sums[1]) - (sums[2] + sums[3]));
    }
    const double* tile = panel + 64 * p;
    OGL_UNROLL for (Size c = 0; c < 8; ++c) {
      double value = part[c];
      OGL_UNROLL for (Size k = 0; k < c; ++k) value -= tile[8 * k + c] * part[k];
      part[c] = value * tile[9 * c];
    }
  }
}

inline void solve_upper(const double* panels, Size count, double* x) {
  for (Size block = count - 1; block >= 0; --block) {
    Pack sums[8] = {};
    for (Size p = block + 1; p < count; ++p) {
      const double* tile = panels + panel_start(p) + 64 * block;
      for (Size v = 0; v < 8; v += kLanes) {
        const Pack part = load(x + 8 * p + v);
        OGL_UNROLL for (Size c = 0; c < 8; ++c) sums[c] += load(tile + 8 * c + v) * part;
      }
    }
    const double* tile = panels + panel_start(block) + 64 * block;
    double* part = x + 8 * block;
    OGL_UNROLL for (Size c = 7; c >= 0; --c) {
      double value = part[c] - total(sums[c]);
      OGL_UNROLL for (Size i = 7; i > c; --i) value -= tile[8 * c + i] * part[i];
      part[c] = value * tile[9 * c];
    }
  }
}

template <int R>
inline void divide_block(const double* panel, Size block, double* a, Size stride) {
  const double* lefts[R];
  double* tiles[R];
  for (Size p = 0; p < R; ++p) {
    lefts[p] = a + p * stride;
    tiles[p] = a + p * stride + 64 * block;
  }
  add_products<R>(lefts, panel, 8 * block, -1, tiles);
  for (Size p = 0; p < R; ++p) divide_tile(tiles[p], panel + 64 * block);
}

inline void divide_panels(const double* panels, Size count, double* a, Size a_count) {
  const Size stride = 64 * count;
  for (Size block = 0; block < count; ++block) {
    const double* panel = panels + panel_start(block);
    Size p = 0;
    for (; p + kTall <= a_count; p += kTall)
      divide_block<kTall>(panel, block, a + p * stride, stride);
    for (; p < a_count; ++p) divide_block<1>(panel, block, a + p * stride, stride);
  }
}

}  // namespace
}  // namespace ogl
