#include "ninep/fuse/mount.h"

// Built instead of the rest of this folder where libfuse3 is missing.

namespace ninep {

class Mount::Session {};

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one keeps it.
Mount::Mount(MountSource /*source*/, const MountSettings& /*settings*/, base::Log& /*log*/) {
  base::fail(base::ErrorKind::unsupported,
             "FUSE is unavailable: this program was built without libfuse3; install libfuse3-dev "
             "and pkg-config, and build it again");
}

Mount::~Mount() = default;

void Mount::wait_until_unmounted() const {}

void Mount::unmount() {}

}  // namespace ninep
