#include "ninep/fuse/attachment.h"

#include <fstream>

#include "base/bytes.h"
#include "ninep/fuse/libfuse.h"
#include "ninep/fuse/mount_point.h"

namespace ninep::fuse {

Attachment::Attachment(fuse_session& session, std::string point)
    : session_(session), point_(std::move(point)) {
  if (fuse_session_mount(&session_, point_.c_str()) != 0) {
    base::fail(base::ErrorKind::unsupported,
               "FUSE is unavailable: the system refused a mount on {}; a container needs "
               "--cap-add SYS_ADMIN, and its security profile must allow mounts",
               point_);
  }
  device_ = mounted_at(point_).value_or(Mounted{}).device;
}

// After a lazy unmount from outside, the place may be another mount's.
Attachment::~Attachment() {
  const std::optional<Mounted> mounted = mounted_at(point_);
  if (!mounted || mounted->device == device_) {
    fuse_session_unmount(&session_);
  }
}

void Attachment::await_first_answer() const {
  struct statvfs status{};
  if (::statvfs(point_.c_str(), &status) != 0) {
    base::fail_system("cannot use the mount on", point_);
  }
}

void Attachment::widen_read_ahead(uint64_t bytes) const {
  std::ofstream("/sys/class/bdi/" + device_ + "/read_ahead_kb") << bytes / base::kKiB;
}

}  // namespace ninep::fuse
