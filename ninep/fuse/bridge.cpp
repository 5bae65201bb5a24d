#include "ninep/fuse/bridge.h"

#include "ninep/codec/error_number.h"
#include "ninep/codec/misuse.h"

namespace ninep::fuse {

Cache::KnownAttributes Bridge::attributes(const Call& call, const NodePointer& file) {
  if (const std::optional<Cache::KnownAttributes> known = cache.attributes(file->id)) {
    return *known;
  }
  const Attributes found = resolver.attributes(file, call.caller.uid);
  return {found, note_attributes(call, file, found)};
}

Cache::Life Bridge::note_attributes(const Call& call, const NodePointer& file,
                                    const Attributes& attributes) {
  check_listing(*file, attributes);
  return cache.note_attributes(call.ticket, file, attributes);
}

Cache::KnownName Bridge::note_name(const Call& call, const NodeTable::Place& place,
                                   const NodePointer& file, const Attributes& attributes) {
  check_listing(*file, attributes);
  return cache.note_name(call.ticket, place.parent->id, place.name, {file, attributes});
}

Cache::Life Bridge::note_changed(const Call& call, OpenFile& through,
                                 const Attributes& attributes) {
  through.note_changed(attributes);
  return cache.note_changed(call.ticket, through.node(), attributes);
}

// The kernel keeps a listing until the directory's mtime changes, but that can be set back.
void Bridge::check_listing(Node& file, const Attributes& attributes) const {
  if (file.is_directory && file.version != kNotListed && file.version != attributes.qid.version) {
    file.version = kNotListed;
    notifier.drop_pages(file.id);
  }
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
