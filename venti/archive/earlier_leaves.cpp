#include "venti/archive/earlier_leaves.h"

namespace venti {
namespace {

std::optional<base::Bytes> leave_unread(size_t /*stream*/, uint64_t /*offset*/,
                                        const Score& /*score*/) {
  return base::Bytes();
}

}  // namespace

EarlierLeaves::EarlierLeaves(Store& store, std::vector<Entry> streams)
    : reader_(store, std::move(streams), leave_unread) {}

Score EarlierLeaves::at(size_t stream, uint64_t offset) {
  while (stream_ != stream || (extent_ && extent_->offset < offset)) {
    stream_ = stream;
    try {
      extent_ = reader_.next(stream);
    } catch (const base::Error&) {
      // The rest of the file is then written in full, which is all that the damage costs.
      extent_.reset();
    }
  }
  return extent_ && extent_->offset == offset ? extent_->score : kZeroScore;
}

bool EarlierLeaves::is_whole(size_t stream) {
  stream_ = stream;
  extent_.reset();
  try {
    while (reader_.next(stream)) {
    }
  } catch (const base::Error&) {
    return false;
  }
  return true;
}

}  // namespace venti
