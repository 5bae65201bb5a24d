#include "ninep/fuse/mount.h"

// Built instead of the rest of this folder where libfuse3 is missing.

namespace ninep {

class Mount::Session {};

Mount::Mount(base::Socket /*server*/, const std::string& /*user*/, const std::string& /*tree*/,
             const std::string& /*mount_point*/, base::Log& /*log*/) {
  base::fail(base::ErrorKind::unsupported,
             "FUSE is unavailable: this program was built without libfuse3; install libfuse3-dev "
             "and pkg-config, and build it again");
}

Mount::~Mount() = default;

void Mount::wait_until_unmounted() const {}

void Mount::unmount() {}

}  // namespace ninep
