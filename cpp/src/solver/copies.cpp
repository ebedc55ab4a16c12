#include "ogl/solver/copies.hpp"

#include <unordered_map>

namespace ogl {

template <class T>
void Copies<T>::append(const Design& source, Ids columns, Ids features) {
  const auto outputs = static_cast<Id>(stacked_.outputs());
  if (outputs == 1) return store_.append(source, columns);
  if (columns.empty()) return;
  std::unordered_map<Id, Id> copies;
  for (Id k = 0; k < length(owners_); ++k) copies[owners_[k]] = k;
  IdList entries = entries_, owners = owners_, missing;
  for (Index k = 0; k < length(columns); ++k) {
    const auto [found, is_new] = copies.emplace(features[k] / outputs, length(owners));
    if (is_new) {
      owners.push_back(found->first);
      missing.push_back(source.entry(columns[k]) / outputs);
    }
    entries.push_back(found->second * outputs + features[k] % outputs);
  }
  store_.retain(first_ids(length(owners_)));  // in case of an earlier interrupt
  store_.append(source.base(), missing);
  owners_.swap(owners);
  stacked_.select(entries_ = std::move(entries));
}

template <class T>
void Copies<T>::retain(Ids positions) {
  const auto outputs = static_cast<Id>(stacked_.outputs());
  if (outputs == 1) return store_.retain(positions);
  IdList renamed(owners_.size(), -1), kept, entries;
  for (const Id k : positions) renamed[entries_[k] / outputs] = 0;
  for (Id copy = 0; copy < length(renamed); ++copy) {
    if (renamed[copy] < 0) continue;
    renamed[copy] = static_cast<Id>(kept.size());
    owners_[kept.size()] = owners_[copy];
    kept.push_back(copy);
  }
  for (const Id k : positions)
    entries.push_back(renamed[entries_[k] / outputs] * outputs + entries_[k] % outputs);
  owners_.resize(kept.size());
  store_.retain(kept);
  stacked_.select(entries_ = std::move(entries));
}

template class Copies<double>;
template class Copies<float>;

}  // namespace ogl
