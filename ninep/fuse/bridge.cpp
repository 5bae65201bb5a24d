#include "ninep/fuse/bridge.h"

#include "ninep/codec/error_number.h"
#include "ninep/codec/misuse.h"

namespace ninep::fuse {

Cache::KnownAttributes Bridge::attributes(const Call& call, const NodePointer& file) {
  if (const std::optional<Cache::KnownAttributes> known = cache.attributes(file->id)) {
    return *known;
  }
  const Attributes found = resolver.attributes(file, call.caller.uid);
  return {found, cache.note_attributes(call.ticket, file, found)};
}

Cache::Life Bridge::note_changed(const Call& call, OpenFile& through,
                                 const Attributes& attributes) {
  through.note_changed(attributes);
  return cache.note_changed(call.ticket, through.node(), attributes);
}

bool Bridge::answer_with_failure(Call& call) {
  try {
    throw;
  } catch (const StaleNode&) {
    cache.doubt();
    call.fail(ESTALE);
  } catch (const Misuse& refusal) {
    // It may have been made in part, or made and not synced.
    if (refusal.number() == EIO && call.effect() != Effect::looks) {
      notifier.expire_soon(cache.take_all());
    }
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
