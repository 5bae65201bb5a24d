#include "ninep/fuse/bridge.h"

#include "ninep/codec/error_number.h"
#include "ninep/codec/misuse.h"

namespace ninep::fuse {

bool Bridge::answer_with_failure(Call& call) {
  try {
    throw;
  } catch (const StaleNode&) {
    call.fail(ESTALE);
  } catch (const Misuse& refusal) {
    call.fail(static_cast<int>(refusal.number()));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::unavailable) {
      call.fail(static_cast<int>(error_number(error.kind())));
    } else if (link.await_connection(call)) {
      return false;
    } else {
      // As if this process had died too, so the next mount here clears this one.
      call.fail(ENOTCONN);
    }
  } catch (const std::exception& error) {
    log.error(fmt::format("a request to the mount failed: {}", error.what()));
    call.fail(EIO);
  }
  return true;
}

}  // namespace ninep::fuse
