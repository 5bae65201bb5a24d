#include "ninep/fuse/failures.h"

#include <cerrno>

#include "ninep/codec/error_number.h"
#include "ninep/fuse/node_table.h"

namespace ninep::fuse {

int Failures::current_number() {
  try {
    throw;
  } catch (const StaleNode&) {
    return ESTALE;
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::unavailable) {
      return static_cast<int>(error_number(error.kind()));
    }
    if (!reported_loss_.exchange(true)) {
      log_.error(fmt::format("{}; mount again once the server is back", error.what()));
    }
    // As if this process had died too, so the next mount here clears this one.
    return ENOTCONN;
  } catch (const std::exception& error) {
    log_.error(fmt::format("a request to the mount failed: {}", error.what()));
    return EIO;
  }
}

}  // namespace ninep::fuse
