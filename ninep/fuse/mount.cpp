#include "ninep/fuse/mount.h"

#include <array>

#include "base/mutex.h"
#include "base/text.h"
#include "ninep/fuse/attachment.h"
#include "ninep/fuse/bridge.h"
#include "ninep/fuse/mount_point.h"
#include "ninep/fuse/request_loop.h"

namespace ninep {
namespace {

constexpr unsigned kLargestTransfer = base::kMiB;

using SessionPointer = std::unique_ptr<fuse_session, decltype(&fuse_session_destroy)>;

// libfuse's defaults already ask for parallel reads and lookups, O_TRUNC within open, locks, and
// the dropping of pages when mtime changes. There is no write-back cache, since it would make the
// kernel deaf to other clients' changes of size and time.
void negotiate(void* /*slot*/, fuse_conn_info* connection) {
  connection->max_write = kLargestTransfer;
  connection->time_gran = 1;
  connection->want &= ~FUSE_CAP_HANDLE_KILLPRIV;
}

SessionPointer make_session(fuse::BridgeSlot& slot) {
  fuse_lowlevel_ops operations{};
  operations.init = negotiate;
  fuse::add_name_operations(operations);
  fuse::add_attribute_operations(operations);
  fuse::add_file_operations(operations);
  fuse::add_lock_operations(operations);

  // The kernel checks permissions too, or one user could use what it has cached for another.
  std::string program(fuse::kSubtype);
  std::string options = fmt::format("-ofsname={0},subtype={0},default_permissions{1}", program,
                                    ::geteuid() == 0 ? ",allow_other" : "");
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

fuse::NodeTable attach_tree(const PosixClient& client, const std::string& user,
                            const std::string& tree) {
  try {
    return {client, user, tree};
  } catch (const base::Error& error) {
    // The dialect carries no reason.
    const char* hint = "";
    if (error.kind() == base::ErrorKind::permission) {
      hint =
          "; over plain TCP the server needs --trust-names, and over tls! the certificate must be "
          "that user's";
    } else if (error.kind() == base::ErrorKind::not_found) {
      hint = "; a tree is named like main/active";
    }
    base::fail(error.kind(), "cannot attach to '{}' as {}: {}{}", base::printable(tree), user,
               error.what(), hint);
  }
}

}  // namespace

class Mount::Session {
 public:
  Session(base::Socket server, const std::string& user, const std::string& tree,
          const std::string& mount_point, base::Log& log)
      : client_(std::move(server)),
        nodes_(attach_tree(client_, user, tree)),
        session_(make_session(bridge_)),
        attachment_(std::in_place, *session_, fuse::prepare_mount_point(mount_point)) {
    bridge_.emplace(nodes_, *session_, log);
    loop_.emplace(*session_);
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
    bridge_->failures.expect_loss();
    client_.hang_up();
    bridge_->locks.stop();
    bridge_->open_files.stop();
    loop_->stop();
    attachment_.reset();
  }

 private:
  PosixClient client_;
  fuse::NodeTable nodes_;
  fuse::BridgeSlot bridge_;
  SessionPointer session_;
  std::optional<fuse::Attachment> attachment_ GUARDED_BY(mutex_);
  std::optional<fuse::RequestLoop> loop_;
  mutable base::Mutex mutex_;
};

Mount::Mount(base::Socket server, const std::string& user, const std::string& tree,
             const std::string& mount_point, base::Log& log) {
  fuse::require_fuse();
  session_ = std::make_unique<Session>(std::move(server), user, tree, mount_point, log);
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
