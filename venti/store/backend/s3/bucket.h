#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace venti::s3 {

struct Listed {
  std::string key;
  uint64_t size = 0;

  bool operator==(const Listed&) const = default;
};

struct Object {
  base::Bytes bytes;
  int64_t age_seconds = 0;  // By the bucket's own clock.
};

struct Range {
  uint64_t offset = 0;
  uint64_t size = 0;
};

// The objects under one prefix, which tests replace. Every call sees what earlier ones did. One
// that throws may have taken effect, or may yet. Thread-safe.
class Bucket {
 public:
  virtual ~Bucket() = default;

  // For messages.
  virtual const std::string& name() const = 0;
  // Why the last request got no answer, or why no request can succeed. Empty if all is well.
  virtual std::string trouble() const { return ""; }

  // From now on no request is tried again, or waited for once it has stalled.
  virtual void hurry() {}

  // Durable, and verified, by the time it returns.
  virtual void put(const std::string& key, base::ByteView bytes) = 0;
  // The same, but returns false if the key is taken: perhaps by an earlier try of this very call.
  virtual bool put_if_absent(const std::string& key, base::ByteView bytes) = 0;
  // Nothing only if a listing would not show it. A range that passes its end comes back short.
  virtual std::optional<Object> get(const std::string& key, std::optional<Range> range) = 0;
  // The keys that begin with `start` and sort behind `after`, in order.
  virtual std::vector<Listed> list(const std::string& start, const std::string& after) = 0;
  // The object need not exist.
  virtual void remove(const std::string& key) = 0;
};

}  // namespace venti::s3
