#include "fossil/transfer/hard_links.h"

#include "base/error.h"

namespace fossil {

void HardLinks::link_or_copy(const File& file, const std::string& path,
                             const std::function<void(const std::string&)>& link,
                             const std::function<void()>& copy) {
  const auto found = copied_.find(file.id);
  if (found == copied_.end()) {
    copy();
    if (file.names > 1) {
      copied_.emplace(file.id, Copied{file, path, file.names - 1});
    }
    return;
  }
  Copied& earlier = found->second;
  try {
    if (earlier.file.size != file.size || earlier.file.mtime != file.mtime) {
      base::fail(base::ErrorKind::invalid, "it has changed since");
    }
    link(earlier.path);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    copy();
    transfer_.warn(path, fmt::format("copied, not linked to {}: {}", earlier.path, error.what()));
    // Further names may yet be linked to this one.
    earlier.file = file;
    earlier.path = path;
  }
  if (--earlier.names_left == 0) {
    copied_.erase(found);
  }
}

}  // namespace fossil
