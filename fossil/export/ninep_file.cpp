#include "fossil/export/ninep_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "base/host.h"
#include "fossil/export/posix_view.h"
#include "fossil/file/search.h"
#include "fossil/users/posix_rules.h"
#include "ninep/codec/misuse.h"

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
ninep::Qid qid_of(const FileStatus& status, const Attachment& attachment) {
  return {ninep::qid_type(wire_mode(status.entry.mode)),
          status.entry.modification_count % UINT32_MAX + 1, attachment.qid_path(status)};
}

ninep::Stat stat_of(FileStatus&& status, const Attachment& attachment, const UserTable& users) {
  ninep::Stat stat;
  stat.qid = qid_of(status, attachment);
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

OpenRequest request_for(ninep::OpenMode mode) {
  const uint32_t rights = (mode.read && !mode.execute ? kMayRead : 0) |
                          (mode.write ? kMayWrite : 0) | (mode.execute ? kMayExecute : 0);
  return {rights, mode.truncate, mode.remove_on_close, mode.append};
}

class NinepFile final : public ninep::File, private ninep::PosixFile, private ninep::ExtendedFile {
 public:
  NinepFile(std::shared_ptr<const Attachment> attachment, Handle handle)
      : attachment_(std::move(attachment)), handle_(std::move(handle)) {}

  Found walk(base::Wait wait, std::string_view name) override {
    const Node* top = attachment_->top().get();
    return reported([&] { return wrap(files().walk(wait, *user(), handle_, name, top)); });
  }

  Found open(base::Wait wait, ninep::OpenMode mode) override {
    return reported([&] { return wrap(files().open(wait, *user(), handle_, request_for(mode))); });
  }

  Found create(base::Wait wait, std::string_view name, uint32_t permissions,
               ninep::OpenMode /*mode*/) override {
    const uint32_t mode = stored_mode(permissions);
    return reported([&] { return wrap(files().create(wait, *user(), handle_, name, mode)); });
  }

  size_t read(base::Wait wait, uint64_t offset, base::MutableByteView buffer) override {
    return reported([&] { return files().read(wait, handle_, offset, buffer); });
  }

  void write(base::Wait wait, uint64_t offset, base::ByteView bytes) override {
    reported([&] { files().write(wait, *user(), handle_, offset, bytes); });
  }

  std::vector<ninep::ListedFile> list(base::Wait wait, uint64_t cursor) override {
    const std::shared_ptr<const UserTable> users = user()->table;
    std::vector<Files::Listed> all = reported([&] { return files().list(wait, handle_, cursor); });
    std::vector<ninep::ListedFile> listed;
    listed.reserve(all.size());
    for (Files::Listed& file : all) {
      const uint32_t type = file_type_of(file.status.entry);
      listed.push_back(
          {stat_of(std::move(file.status), *attachment_, *users), file.next_cursor, type});
    }
    return listed;
  }

  ninep::Stat stat(base::Wait wait) override {
    ninep::Stat stat = stat_of(reported([&] { return files().status(wait, handle_); }),
                               *attachment_, *user()->table);
    if (is_top()) {
      stat.name = "/";
    }
    return stat;
  }

  void change_stat(base::Wait wait, const ninep::StatChange& wanted) override {
    FileChange change{wanted.name, {}, wanted.mtime, wanted.length};
    change.replaces = wanted.replaces;
    if (wanted.uid) {
      change.uid = user()->table->id_of(*wanted.uid);
    }
    if (wanted.gid) {
      change.gid = user()->table->id_of(*wanted.gid);
    }
    if (wanted.mode) {
      change.mode = stored_mode(*wanted.mode);
    }
    reported([&] { files().change(wait, *user(), handle_, change); });
  }

  void remove(base::Wait wait) override {
    reported([&] { files().remove(wait, *user(), handle_); });
  }

  void sync(base::Wait wait) override {
    reported([&] { files().sync(wait); });
  }

  ninep::PosixFile& posix() override {
    base::invariant(user()->posix.has_value(), "only 9P2000.L asks for POSIX");
    return *this;
  }

 private:
  ninep::Attributes attributes(base::Wait wait) override {
    const FileStatus status = reported([&] { return PosixFiles(files()).status(wait, handle_); });
    return attributes_of(*user(), status, qid_of(status, *attachment_));
  }

  void change_attributes(base::Wait wait, const ninep::AttributeChange& change) override {
    reported([&] { PosixFiles(files()).change(wait, *user(), handle_, from_wire(change)); });
  }

  Found make(base::Wait wait, const ninep::NewFile& file,
             std::optional<ninep::OpenMode> mode) override {
    const auto request = mode ? std::optional(request_for(*mode)) : std::nullopt;
    return reported([&] {
      return wrap(PosixFiles(files()).make(wait, *user(), handle_, from_wire(file), request));
    });
  }

  std::string read_link(base::Wait wait) override {
    if (!reported([&] { return files().status(wait, handle_); }).entry.has(venti::kModeSymlink)) {
      base::fail(base::ErrorKind::invalid, "Invalid argument");
    }
    base::Bytes target(PATH_MAX - 1);
    target.resize(read(wait, 0, target));
    const std::string_view text = base::text_of(target);
    return std::string(text.substr(0, text.find('\0')));
  }

  void move(base::Wait wait, File& directory, std::string_view name) override {
    move(wait, directory, name, Occupant::is_replaced);
  }

  void link(base::Wait wait, File& directory, std::string_view name) override {
    reported([&] { PosixFiles(files()).link(wait, *user(), handle_, handle_of(directory), name); });
  }

  ExtendedAttributes extended_attributes(base::Wait wait, std::string_view wanted) override {
    return reported([&] { return PosixFiles(files()).attributes(wait, *user(), handle_, wanted); });
  }

  void set_extended_attribute(base::Wait wait, const std::string& name,
                              const std::optional<std::string>& value,
                              ninep::Existing existing) override {
    try {
      reported([&] {
        PosixFiles(files()).set_attribute(wait, *user(), handle_, name, value, existing);
      });
    } catch (const base::Error& error) {
      // As ext4 says it. Within, that kind would have snapshots dropped to make room.
      ninep::require(error.kind() != base::ErrorKind::too_large, ENOSPC, error.what());
      throw;
    }
  }

  ninep::FileSystemSpace space(base::Wait wait) override {
    const Layout& layout = files().layout();
    const uint32_t free =
        layout.block_count() - reported([&] { return files().used_blocks(wait); });
    return {layout.block_size(), layout.block_count(), free,
            free - std::min(free, reserved_blocks(layout))};
  }

  ninep::ExtendedFile& extended() override { return *this; }

  std::optional<Found> find(base::Wait wait, std::string_view name) override {
    std::optional<Files::Found> found =
        reported([&] { return files().find(wait, *user(), handle_, name); });
    return found ? std::optional(wrap(std::move(*found))) : std::nullopt;
  }

  std::vector<ninep::ListedFile> list_fully(base::Wait wait, uint64_t cursor) override {
    const std::shared_ptr<const User> asker = user();
    const venti::DirEntry own = reported([&] { return files().status(wait, handle_); }).entry;
    require_access(*asker, own, kMayRead);
    const bool may_search = has_posix_rights(*asker, own, kMayExecute);
    std::vector<Files::Listed> all = reported([&] { return files().list(wait, handle_, cursor); });
    std::vector<ninep::ListedFile> listed;
    listed.reserve(all.size());
    for (Files::Listed& found : all) {
      ninep::ListedFile& file = listed.emplace_back();
      file.stat.qid = qid_of(found.status, *attachment_);
      file.next_cursor = found.next_cursor;
      file.file_type = file_type_of(found.status.entry);
      if (may_search && found.status.tally) {
        file.attributes = attributes_of(*asker, found.status, file.stat.qid);
      }
      file.stat.name = std::move(found.status.entry.name);
    }
    return listed;
  }

  void store(base::Wait wait, std::span<const ninep::WholeFile> whole) override {
    std::vector<PosixFiles::Whole> all;
    for (const auto& [name, contents, change] : whole) {
      const ninep::NewFile file{name, S_IFREG | 0600, change.gid.value_or(UINT32_MAX)};
      all.push_back({from_wire(file), contents, from_wire(change)});
    }
    reported([&] { PosixFiles(files()).store(wait, *user(), handle_, all); });
  }

  bool allows_write_behind(base::Wait wait) override {
    constexpr uint64_t kAmpleBytes = 4 * ninep::kMostBytesBehind;
    const ninep::FileSystemSpace room = space(wait);
    return room.available_blocks * room.block_size >= kAmpleBytes &&
           files().takes_unsynced_writes();
  }

  void append(base::Wait wait, base::ByteView bytes) override {
    reported([&] { files().write(wait, *user(), handle_, std::nullopt, bytes); });
  }

  void move(base::Wait wait, File& directory, std::string_view name, Occupant occupant) override {
    const Handle& target = handle_of(directory);
    reported([&] { PosixFiles(files()).move(wait, *user(), handle_, target, name, occupant); });
  }

  void allocate(base::Wait wait, uint32_t mode, uint64_t offset, uint64_t length) override {
    const Allocation allocation = allocation_from_wire(mode);
    reported([&] { ranges().allocate(wait, *user(), handle_, {offset, length}, allocation); });
  }

  std::optional<uint64_t> seek(base::Wait wait, uint64_t offset, bool wants_data) override {
    return reported([&] { return ranges().seek(wait, handle_, offset, wants_data); });
  }

  uint64_t copy_from(base::Wait wait, uint64_t offset, File& source, uint64_t source_offset,
                     uint64_t length) override {
    const Handle& from = handle_of(source);
    return reported([&] {
      return ranges().copy(wait, *user(), from, {source_offset, length}, handle_, offset);
    });
  }

  std::string locate(uint64_t qid_path) override {
    const uint64_t identity = attachment_->identity_of(qid_path);
    return reported([&] { return search_for_identity(files(), *user(), handle_, identity); });
  }

  ninep::ServerRun run(base::Wait wait) override {
    const FileSystem::Run run = reported([&] { return attachment_->file_system().run(wait); });
    return {run.id, run.last_clean, run.start, base::process_identity(::getpid())};
  }

  // One connection may have attached to several file systems.
  const Handle& handle_of(File& other) const {
    const auto& file = dynamic_cast<NinepFile&>(other);
    if (&file.files() != &files()) {
      base::fail(base::ErrorKind::crosses_trees, "Invalid cross-device link");
    }
    return file.handle_;
  }

  FileRanges ranges() const { return FileRanges(files()); }
  Files& files() const { return attachment_->file_system().files(); }
  std::shared_ptr<const User> user() const { return attachment_->user(); }
  bool is_top() const { return handle_.node == attachment_->top(); }
  Found wrap(Files::Found found) const { return as_ninep_file(attachment_, std::move(found)); }

  template <typename Call>
  std::invoke_result_t<Call> reported(const Call& call) const {
    try {
      return call();
    } catch (const base::Error& error) {
      fail_for_client(error, attachment_->file_system(), [this] { return files().path(handle_); });
    }
  }

  std::shared_ptr<const Attachment> attachment_;
  Handle handle_;
};

}  // namespace

ninep::File::Found as_ninep_file(std::shared_ptr<const Attachment> attachment, Files::Found found) {
  const ninep::Qid qid = qid_of(found.status, *attachment);
  // SQLite's index of a write-ahead log. Shared between two kernels, it would lose commits.
  const bool is_shared_memory = found.status.entry.name.ends_with("-shm");
  return {std::make_shared<NinepFile>(std::move(attachment), std::move(found.handle)), qid,
          is_shared_memory};
}

void fail_for_client(const base::Error& error, FileSystem& file_system,
                     const std::function<std::string()>& path) {
  if (!base::is_io_failure(error.kind())) {
    throw base::Error(error);
  }
  const std::string message = fmt::format("{}: {}", path(), error.what());
  if (error.kind() == base::ErrorKind::damaged) {
    file_system.damage().record(path(), message);
  } else {
    file_system.log().error(message);
  }
  base::fail(error.kind(), "i/o error");
}

}  // namespace fossil
