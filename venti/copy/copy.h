#pragma once

#include <string_view>

#include "venti/store.h"

namespace venti {

// What to do about a block that the source cannot give. A source that is down always ends a copy.
enum class OnUnreadable {
  fail,
  ignore,   // Leaves the reference dangling.
  rewrite,  // Refers to the zero score instead, which changes every block above.
};

struct CopyOptions {
  // Takes a block that the destination has to mean that it has everything below it too, unless
  // the destination says that it has lost blocks.
  bool skip_present = false;

  // Copies a repeated data block only once, at a cost in memory. Other blocks always are.
  bool remember_data = false;

  OnUnreadable on_unreadable = OnUnreadable::fail;
  // With `skip_present`, looks for every block as if the destination had lost some.
  bool expects_gaps = false;
  // An earlier root that the source cannot give just ends the chain.
  bool chain_may_break = false;
};

// Hears how a copy goes.
class CopyObserver {
 public:
  virtual ~CopyObserver() = default;

  virtual void copied(const Score& score, size_t size) = 0;
  virtual void skipped(const Score& score) = 0;
  virtual void warn(std::string_view message) = 0;
};

struct CopyResult {
  Score score;  // At the destination. It differs only if something was rewritten.
  uint64_t written = 0;
  uint64_t skipped = 0;
  uint64_t unreadable = 0;
};

// Copies a block and all that it leads to, earlier roots included, and syncs. Children are durable
// before their parents are written, so `skip_present` safely resumes a copy that was cut short.
CopyResult copy_tree(Store& source, Store& destination, const Score& score, BlockType type,
                     const CopyOptions& options, CopyObserver& observer);

}  // namespace venti
