#include "fossil/file/handle.h"

namespace fossil {
namespace {

constexpr int64_t kLeaseSeconds = 300;

}  // namespace

Handle Handle::open(Transaction& transaction, const NodePointer& name, bool exclusive,
                    int64_t now_seconds) {
  const NodePointer& node = file_of(name);
  if (exclusive && !node->exclusive_holder.expired() && now_seconds < node->lease_end_seconds) {
    base::fail(base::ErrorKind::busy, "exclusive use file already open");
  }
  const auto opening = std::make_shared<Opening>();
  opening->exclusive = exclusive;
  transaction.on_commit([node, opening, now_seconds] {
    opening->mark = share_mark(node->open_mark);
    if (Node* top = node->snapshot_top()) {
      opening->snapshot_mark = share_mark(top->open_below_mark);
    }
    if (opening->exclusive) {
      node->exclusive_holder = opening;
      node->lease_end_seconds = now_seconds + kLeaseSeconds;
    }
  });
  return {name, opening};
}

void Handle::renew_lease(int64_t now_seconds) const {
  if (!opening || !opening->exclusive) {
    return;
  }
  Node& file = *file_of(node);
  if (file.exclusive_holder.lock() != opening) {
    base::fail(base::ErrorKind::busy, "exclusive lock broken");
  }
  file.lease_end_seconds = now_seconds + kLeaseSeconds;
}

}  // namespace fossil
