#include "fossil/service/ninep_file.h"

#include <array>

namespace fossil {
namespace {

struct ModeBit {
  uint32_t wire;
  uint32_t stored;
};

constexpr std::array<ModeBit, 5> kModeBits{{{ninep::kModeDirectory, venti::kModeDirectory},
                                            {ninep::kModeAppend, venti::kModeAppend},
                                            {ninep::kModeExclusive, venti::kModeExclusive},
                                            {ninep::kModeTemporary, venti::kModeTemporary},
                                            {ninep::kModeSymlink, venti::kModeSymlink}}};

uint32_t wire_mode(uint32_t stored) {
  uint32_t wire = stored & venti::kModePermissions;
  for (const ModeBit bit : kModeBits) {
    wire |= (stored & bit.stored) != 0 ? bit.wire : 0;
  }
  return wire;
}

uint32_t stored_mode(uint32_t wire) {
  uint32_t stored = wire & ninep::kModePermissions;
  for (const ModeBit bit : kModeBits) {
    stored |= (wire & bit.wire) != 0 ? bit.stored : 0;
  }
  if (wire_mode(stored) != wire) {
    base::fail(base::ErrorKind::invalid, "illegal mode");
  }
  return stored;
}

// Linux takes version 0 to mean that a file must never be cached.
ninep::Qid qid_of(const FileStatus& status) {
  return {ninep::qid_type(wire_mode(status.entry.mode)),
          status.entry.modification_count % UINT32_MAX + 1, status.identity};
}

ninep::Stat stat_of(FileStatus status, const UserTable& users) {
  ninep::Stat stat;
  stat.qid = qid_of(status);
  stat.mode = wire_mode(status.entry.mode);
  stat.atime = status.entry.atime;
  stat.mtime = status.entry.mtime;
  stat.length = status.size;
  stat.name = std::move(status.entry.name);
  stat.uid = users.name_of(status.entry.uid);
  stat.gid = users.name_of(status.entry.gid);
  stat.muid = users.name_of(status.entry.modifier);
  return stat;
}

class NinepFile final : public ninep::File {
 public:
  NinepFile(std::shared_ptr<const Attachment> attachment, Handle handle)
      : attachment_(std::move(attachment)), handle_(std::move(handle)) {}

  Found walk(base::Wait wait, std::string_view name) override {
    const std::string_view step = name == ".." && is_top() ? "." : name;
    return reported([&] { return wrap(files().walk(wait, user(), handle_, step)); });
  }

  Found open(base::Wait wait, ninep::OpenMode mode) override {
    const uint32_t rights = (mode.read && !mode.execute ? kMayRead : 0) |
                            (mode.write ? kMayWrite : 0) | (mode.execute ? kMayExecute : 0);
    const OpenRequest request{rights, mode.truncate, mode.remove_on_close};
    return reported([&] { return wrap(files().open(wait, user(), handle_, request)); });
  }

  Found create(base::Wait wait, std::string_view name, uint32_t permissions,
               ninep::OpenMode /*mode*/) override {
    const uint32_t mode = stored_mode(permissions);
    return reported([&] { return wrap(files().create(wait, user(), handle_, name, mode)); });
  }

  size_t read(base::Wait wait, uint64_t offset, base::MutableByteView buffer) override {
    return reported([&] { return files().read(wait, handle_, offset, buffer); });
  }

  void write(base::Wait wait, uint64_t offset, base::ByteView bytes) override {
    reported([&] { files().write(wait, user(), handle_, offset, bytes); });
  }

  std::vector<ninep::ListedFile> list(base::Wait wait, uint64_t cursor) override {
    std::vector<ninep::ListedFile> listed;
    for (Files::Listed& file : reported([&] { return files().list(wait, handle_, cursor); })) {
      listed.push_back({stat_of(std::move(file.status), *user().table), file.next_cursor});
    }
    return listed;
  }

  ninep::Stat stat(base::Wait wait) override {
    ninep::Stat stat =
        stat_of(reported([&] { return files().status(wait, handle_); }), *user().table);
    if (is_top()) {
      stat.name = "/";
    }
    return stat;
  }

  void change_stat(base::Wait wait, const ninep::StatChange& wanted) override {
    FileChange change{wanted.name, {}, wanted.mtime, wanted.length, wanted.uid};
    if (wanted.gid) {
      change.gid = user().table->id_of(*wanted.gid);
    }
    if (wanted.mode) {
      change.mode = stored_mode(*wanted.mode);
    }
    reported([&] { files().change(wait, user(), handle_, change); });
  }

  void remove(base::Wait wait) override {
    reported([&] { files().remove(wait, user(), handle_); });
  }

  void sync(base::Wait wait) override {
    reported([&] { files().sync(wait); });
  }

 private:
  Files& files() const { return attachment_->files; }
  const User& user() const { return attachment_->user; }
  bool is_top() const { return handle_.node == attachment_->top; }
  Found wrap(Files::Found found) const { return as_ninep_file(attachment_, std::move(found)); }

  template <typename Call>
  std::invoke_result_t<Call> reported(const Call& call) const {
    try {
      return call();
    } catch (const base::Error& error) {
      fail_for_client(error, attachment_->log, [this] { return files().path(handle_); });
    }
  }

  std::shared_ptr<const Attachment> attachment_;
  Handle handle_;
};

}  // namespace

ninep::File::Found as_ninep_file(std::shared_ptr<const Attachment> attachment, Files::Found found) {
  return {std::make_shared<NinepFile>(std::move(attachment), std::move(found.handle)),
          qid_of(found.status)};
}

void fail_for_client(const base::Error& error, base::Log& log,
                     const std::function<std::string()>& path) {
  if (!base::is_io_failure(error.kind())) {
    throw base::Error(error);
  }
  log.error(fmt::format("{}: {}", path(), error.what()));
  base::fail(error.kind(), "i/o error");
}

}  // namespace fossil
