#include "ninep/fuse/mount.h"

#include <array>

#include "base/mutex.h"
#include "base/text.h"
#include "ninep/fuse/attachment.h"
#include "ninep/fuse/bridge.h"
#include "ninep/fuse/mount_point.h"
#include "ninep/fuse/newer_kernels.h"
#include "ninep/fuse/request_loop.h"

namespace ninep {
namespace {

constexpr unsigned kLargestTransfer = base::kMiB;
constexpr unsigned kMostBackgroundRequests = 1024;

using SessionPointer = std::unique_ptr<fuse_session, decltype(&fuse_session_destroy)>;

// libfuse's defaults already ask for parallel reads and lookups, O_TRUNC within open, and locks.
// There is no write-back cache, since it would make the kernel deaf to other clients' changes of
// size and time.
void negotiate(void* slot, fuse_conn_info* connection) {
  (*static_cast<fuse::BridgeSlot*>(slot))->can_do_without_opendir =
      (connection->capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0;
  // It would drop a file's pages after each write of our own, as the mtime has changed.
  connection->want &= ~FUSE_CAP_AUTO_INVAL_DATA;
  connection->max_write = kLargestTransfer;
  connection->time_gran = 1;
  connection->want &= ~FUSE_CAP_HANDLE_KILLPRIV;
  connection->want |=
      connection->capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK | FUSE_CAP_EXPORT_SUPPORT);
  // Or a dozen reads ahead that wait for Venti would hold up all others.
  connection->max_background = kMostBackgroundRequests;
}

// The kernel checks permissions too, or one user could use what it has cached for another.
std::string options_for(const MountSettings& settings) {
  std::string options = fmt::format("-osubtype={},default_permissions{},fsname=", fuse::kSubtype,
                                    ::geteuid() == 0 ? ",allow_other" : "");
  for (const char letter : settings.name) {
    options += letter == ',' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
  }
  for (const std::string& option : settings.options) {
    options += "," + option;
  }
  return options;
}

SessionPointer make_session(fuse::BridgeSlot& slot, const MountSettings& settings) {
  fuse_lowlevel_ops operations{};
  operations.init = negotiate;
  fuse::add_name_operations(operations);
  fuse::add_attribute_operations(operations);
  fuse::add_file_operations(operations);
  fuse::add_listing_operations(operations);
  fuse::add_extended_attribute_operations(operations);
  fuse::add_data_operations(operations);
  fuse::add_lock_operations(operations);

  std::string program(fuse::kSubtype);
  std::string options = options_for(settings);
  std::array words{program.data(), options.data()};
  fuse_args arguments{words.size(), words.data(), 0};
  SessionPointer session(fuse_session_new(&arguments, &operations, sizeof operations, &slot),
                         fuse_session_destroy);
  fuse_opt_free_args(&arguments);
  if (!session) {
    base::fail(base::ErrorKind::unsupported, "FUSE is unavailable: libfuse refuses {}", options);
  }
  return session;
}

}  // namespace

class Mount::Session {
 public:
  Session(MountSource source, const MountSettings& settings, base::Log& log)
      : link_(std::move(source), settings, log), session_(make_session(bridge_, settings)) {
    bridge_.emplace(link_, *session_, log);
    attachment_.emplace(*session_, fuse::prepare_mount_point(settings.point));
    fuse::adapt_to_newer_kernels(*session_);
    loop_.emplace(*session_);
    bridge_->listener.emplace(fuse::ChangeListener::Parts{link_, bridge_->cache, bridge_->notifier,
                                                          bridge_->open_files, bridge_->spare_fids},
                              bridge_->table.find(fuse::NodeTable::kRoot)->path);
  }

  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { unmount(); }

  void finish_mounting() const {
    const base::Lock lock(mutex_);
    attachment_->await_first_answer();
    attachment_->widen_read_ahead(kLargestTransfer);
  }

  void wait() const {
    loop_->wait();
    // An `unmount` that ended the loop holds this until it is done.
    const base::Lock lock(mutex_);
  }

  // Hanging up comes first, so that no thread can be waiting for the server. The loop stops last,
  // since the other threads may be waiting for the kernel, which may be waiting for the loop.
  void unmount() {
    const base::Lock lock(mutex_);
    if (!attachment_) {
      return;
    }
    link_.stop();
    bridge_->notifier.stop();
    bridge_->listener->stop();
    bridge_->open_files.stop();
    bridge_->write_behind.stop();
    bridge_->spare_fids.stop();
    loop_->stop();
    bridge_->calls.stop();
    attachment_.reset();
  }

 private:
  fuse::ServerLink link_;
  fuse::BridgeSlot bridge_;
  SessionPointer session_;
  std::optional<fuse::Attachment> attachment_ GUARDED_BY(mutex_);
  std::optional<fuse::RequestLoop> loop_;
  mutable base::Mutex mutex_;
};

Mount::Mount(MountSource source, const MountSettings& settings, base::Log& log) {
  fuse::require_fuse();
  session_ = std::make_unique<Session>(std::move(source), settings, log);
  session_->finish_mounting();
}

Mount::~Mount() = default;

void Mount::wait_until_unmounted() const {
  session_->wait();
}

void Mount::unmount() {
  session_->unmount();
}

}  // namespace ninep
