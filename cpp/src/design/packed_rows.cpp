// A copy of some samples' genotypes, side by side.
#include "ogl/design/packed.hpp"
#include "ogl/kernels/parallel.hpp"

namespace ogl {
namespace {

using Word = std::uint64_t;
constexpr Index kCallsInWord = 32;
constexpr int kStages = 5;  // a call moves down by up to 31 places

// Takes the calls of some samples out of a variant, a word at a time. In stage s, those whose
// distance from their final place has the bit s set move down by 2^s places. None meets another.
class CallPicker {
 public:
  // The `samples` ascend strictly.
  CallPicker(Ids samples, Index stored_samples)
      : bytes_(StoredVariant::size(false, stored_samples)),
        words_((stored_samples + kCallsInWord - 1) / kCallsInWord),
        kept_(words_, 0),
        bits_(words_, 0) {
    moving_.fill(kept_);
    for (const Id sample : samples) {
      const Index word = sample / kCallsInWord;
      Index place = sample % kCallsInWord;
      const Index distance = place - bits_[word] / 2;
      kept_[word] |= Word{3} << (2 * place);
      bits_[word] += 2;
      for (int stage = 0; stage < kStages; ++stage) {
        if ((distance >> stage & 1) == 0) continue;
        moving_[stage][word] |= Word{3} << (2 * place);
        place -= Index{1} << stage;
      }
    }
  }

  // `out` has room for one word more than the chosen calls need.
  void pick(const std::uint8_t* calls, std::vector<Word>& buffer, Word* out) const {
    buffer.resize(words_);
    std::memcpy(buffer.data(), calls, bytes_);
    for (Index k = 0, end = words_; k < end; ++k) {
      Word word = buffer[k] & kept_[k];
      for (int stage = 0; stage < kStages; ++stage) {
        const Word moved = word & moving_[stage][k];
        word = (word ^ moved) | moved >> (2 << stage);
      }
      buffer[k] = word;
    }
    // Without a branch, which would be mispredicted.
    Word open = 0;
    for (Index k = 0, end = words_, used = 0; k < end; ++k) {
      const Word word = buffer[k], overflow = word >> 1 >> (63 - used);
      *out = open |= word << used;
      used += bits_[k];
      const Index full = used >> 6;
      open = overflow | (open & static_cast<Word>(full - 1));
      out += full;
      used &= 63;
    }
    *out = open;
  }

 private:
  Index bytes_, words_;
  std::vector<Word> kept_;
  std::vector<int> bits_;  // that are kept of each word
  std::array<std::vector<Word>, kStages> moving_;
};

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
  chosen.erase(std::ranges::unique(chosen).begin(), chosen.end());
  for (Id& i : places) i = static_cast<Id>(std::ranges::lower_bound(chosen, i) - chosen.begin());

  std::vector<Index> starts{0};
  for (const StoredVariant& variant : variants_)
    starts.push_back(starts.back() + StoredVariant::size(variant.dosed, length(chosen)) / 8 + 2);
  Words words(starts.back());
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
  copy->linked_ = linked_;
  return copy;
}

}  // namespace ogl
