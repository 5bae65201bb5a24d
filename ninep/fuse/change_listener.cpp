#include "ninep/fuse/change_listener.h"

namespace ninep::fuse {
namespace {

// After news of nothing that this mount knows, so that a busy client costs it little.
constexpr std::chrono::milliseconds kRest{2};

}  // namespace

ChangeListener::ChangeListener(const Parts& parts, uint64_t top)
    : parts_(parts), top_(top), thread_([this] { follow_connections(); }) {}

void ChangeListener::stop() {
  if (thread_.joinable()) {
    thread_.join();
  }
}

void ChangeListener::follow_connections() {
  while (const std::optional<PosixClient> client = parts_.link.await_extended_client()) {
    parts_.cache.resume();
    try {
      follow(*client);
    } catch (const std::exception&) {
      client->hang_up();
    }
    parts_.notifier.expire(parts_.cache.suspend());
    parts_.open_files.refresh_soon();
  }
}

void ChangeListener::follow(const PosixClient& client) {
  while (true) {
    Rwatch news = client.await_changes();
    for (ChangedFile& file : news.files) {
      file.path = file.path == top_ ? NodeTable::kRoot : file.path;
      if (file.has_lost_name != 0) {
        parts_.spare_fids.drop(file.path);
      }
    }
    Outdated outdated =
        news.is_everything != 0 ? parts_.cache.take_all() : parts_.cache.take_changed(news.files);
    if (outdated.empty()) {
      std::this_thread::sleep_for(kRest);
    } else {
      parts_.open_files.refresh_soon();
      parts_.notifier.expire(std::move(outdated));
    }
  }
}

}  // namespace ninep::fuse
