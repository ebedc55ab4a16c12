// Copies of a working set's columns. Outputs that have a column in common share its copy.
#pragma once

#include "ogl/design/dense.hpp"
#include "ogl/design/stacked.hpp"

namespace ogl {

template <class T>
class Copies {
 public:
  explicit Copies(const Design& like)
      : store_(like.base().rows()), stacked_(store_, like.outputs()) {}

  const Design& design() const {
    return stacked_.outputs() > 1 ? static_cast<const Design&>(stacked_) : store_;
  }
  Index cols() const { return design().cols(); }

  // These `columns` of the source are the `features` of the problem.
  void append(const Design& source, Ids columns, Ids features);
  // Keeps the columns at the ascending `positions`.
  void retain(Ids positions);

 private:
  ColumnStore<T> store_;
  Stacked stacked_;
  // With several outputs: the entries of `stacked_`, and the problem's base column for each copy.
  IdList entries_, owners_;
};

}  // namespace ogl
