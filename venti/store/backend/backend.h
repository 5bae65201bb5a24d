#pragma once

#include <memory>

#include "venti/store/check/report.h"
#include "venti/store/engine/compactor.h"
#include "venti/store/engine/store_engine.h"

namespace venti {

// A store without its dead blocks, in the making. Until `commit` has begun, dropping this or
// crashing leaves the old store as it was. Not thread-safe.
class Rewrite {
 public:
  virtual ~Rewrite() = default;

  // Takes the ranges of the old data file that lie before `end`, or as many as are whole yet.
  virtual void take(Compactor& compactor, const engine::Extent& end) = 0;
  // Makes what it has taken durable.
  virtual void flush() = 0;

  // After a flush, puts the new store in the old one's place. A failure leaves either, whole.
  virtual void commit() = 0;
  // Both are for after that, and once the old store is closed.
  virtual std::unique_ptr<StoreEngine> open_result() = 0;
  virtual void remove_old() {}
};

// Where a store's data and index lie. It must outlive what it returns.
class Backend {
 public:
  virtual ~Backend() = default;

  // One at a time.
  virtual std::unique_ptr<StoreEngine> open() = 0;
  // Throws `no_space`, having written nothing, unless there is room for that much.
  virtual std::unique_ptr<Rewrite> begin_rewrite(uint64_t size) = 0;

  // Replaces the parts of the open store that `report` finds damaged. It must then be opened again.
  virtual void repair(const StoreReport& /*report*/) {
    base::fail(base::ErrorKind::unsupported, "a folder is repaired while it is closed");
  }

  // For when `begin_writing` has given nothing. The store must then be opened again.
  virtual void become_writer() {}

  // Work for the background, after syncs of the open store. It must not overlap a rewrite, a check
  // or an opening. Returns whether there is more. `is_last` comes before the store is closed.
  virtual bool tidy(StoreEngine& /*store*/, bool /*is_last*/) { return false; }

  // The rest is thread-safe.
  virtual std::unique_ptr<base::Device> open_scratch() = 0;

  // It is kept for as long as something is being written. Nothing if the store was opened without
  // the right to write, or has lost that while it had nothing unsynced.
  using Writing = std::shared_ptr<const void>;
  virtual std::optional<Writing> begin_writing(bool /*has_unsynced*/) { return Writing(); }

  // Throws unless this process is still the one writer.
  virtual void confirm() {}
  // Whether the open store only reads, beside a writer that may change it.
  virtual bool is_following() const { return false; }
  // For such a store: whether opening it again would find other blocks.
  virtual bool has_changed() { return false; }
  // Whether a read takes a round trip, so that many should be made at once.
  virtual bool is_distant() const { return false; }
  // Why it cannot be reached. Empty if it can.
  virtual std::string trouble() const { return ""; }
  // Whether it has noted that a file server keeps its archives there. Known once it is open.
  virtual bool serves_a_disk() const { return false; }
  // From now on no call waits long for a server that does not answer.
  virtual void hurry() {}
};

}  // namespace venti
