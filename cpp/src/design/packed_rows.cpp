// A copy of some samples' genotypes, side by side.
#include "ogl/design/packed.hpp"

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

#include "ogl/kernels/kernels.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

using Word = std::uint64_t;
constexpr Index kCallsInWord = 32;
constexpr int kSteps = 5;  // a call moves down by up to 31 places

// Takes the calls of some samples out of a variant, a word at a time. In step s, those whose
// distance from their final place has the bit s set move down by 2^s places. None meets another.
class CallPicker {
 public:
  // The `samples` ascend strictly.
  CallPicker(Ids samples, Index stored_samples)
      : whole_(stored_samples / kCallsInWord),
        masks_((1 + kSteps) * whole_, 0),
        bits_(whole_, 0),
        last_samples_(within(samples, kCallsInWord * whole_, kCallsInWord)) {
    for (const Id sample : within(samples, 0, kCallsInWord * whole_)) {
      const Index word = sample / kCallsInWord;
      Index place = sample % kCallsInWord;
      const Index distance = place - bits_[word] / 2;
      masks_[word] |= Word{3} << (2 * place);
      bits_[word] += 2;
      for (int step = 0; step < kSteps; ++step) {
        if ((distance >> step & 1) == 0) continue;
        masks_[(step + 1) * whole_ + word] |= Word{3} << (2 * place);
        place -= Index{1} << step;
      }
    }
  }

  // `out` has room for one word more than the chosen calls need.
  void pick(const std::uint8_t* calls, std::vector<Word>& buffer, Word* out) const {
    buffer.resize(whole_);
    kernels().close_up_codes(calls, masks_.data(), whole_, buffer.data());
    Word open = 0, used = 0;  // the word that is being filled, and its number of bits
    // Without a branch, which would be mispredicted.
    const auto append = [&](Word word, Word bits) {
      const Word overflow = word >> 1 >> (63 - used), full = (used + bits) / 64;
      *out = open |= word << used;
      open = overflow | (open & (full - 1));
      out += full;
      used = (used + bits) % 64;
    };
    const int* bits = bits_.data();
    for (const Word word : buffer) append(word, *bits++);
    for (const Id sample : last_samples_) append(code_at(calls, sample), 2);
    *out = open;
  }

 private:
  Index whole_;              // words
  std::vector<Word> masks_;  // for the kernel
  std::vector<int> bits_;    // that are kept of each word
  Ids last_samples_;         // beyond the whole words
};

// Fresh memory is filled far faster in large pages.
void prefer_large_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{1} << 21;
  if (std::align(kLargePage, kLargePage, start, bytes) != nullptr)
    madvise(start, bytes, MADV_HUGEPAGE);
#endif
}

void pick_dosages(const std::uint8_t* dosages, Ids samples, std::uint8_t* out) {
  for (Index i = 0; i < length(samples); ++i)
    std::memcpy(out + 2 * i, dosages + Index{2} * samples[i], 2);
}

}  // namespace

std::unique_ptr<PackedDesign> PackedDesign::copy_of(Ids rows) const {
  IdList places(rows.begin(), rows.end());
  for (Id& i : places) i = samples_[i];
  IdList chosen = places;
  std::ranges::sort(chosen);
  // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile the subrange of GCC 12
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  for (Id& i : places) i = static_cast<Id>(std::ranges::lower_bound(chosen, i) - chosen.begin());

  std::vector<Index> starts{0};
  for (const StoredVariant& variant : variants_)
    starts.push_back(starts.back() + StoredVariant::size(variant.dosed, length(chosen)) / 8 + 2);
  Words words(starts.back());
  prefer_large_pages(words.data(), sizeof(Word) * words.size());
  std::vector<StoredVariant> copies(cols());
  const CallPicker picker(chosen, stored_samples_);
  const IdList all = first_ids(cols());
  parallel_for(cols(), stored_samples_ / 8, kLine, [&](Index begin, Index end) {
    std::vector<Word> buffer;
    for (Index j = begin; j < end; ++j) {
      auto* bytes = reinterpret_cast<std::uint8_t*>(&words[starts[j]]);
      copies[j] = {bytes, variants_[j].dosed};
      if (variants_[j].dosed) {
        pick_dosages(variants_[j].bytes, chosen, bytes);
      } else {
        picker.pick(variants_[j].bytes, buffer, &words[starts[j]]);
      }
    }
    release(Ids(all).subspan(begin, end - begin));
  });
  auto copy = std::make_unique<PackedDesign>(std::move(copies), length(chosen), std::move(places));
  copy->own_words_.swap(words);
  copy->cohort_ = std::max(cohort_, copy->cohort_);
  return copy;
}

}  // namespace ogl
