#include "fossil/transfer/file_sender.h"

#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/acl.h"
#include "base/file_attributes.h"
#include "base/holes.h"
#include "base/host_file.h"
#include "base/interruption.h"
#include "fossil/transfer/batches.h"
#include "fossil/transfer/remote_directory.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

ninep::AttributeChange attributes_from(const LocalFile& file) {
  const struct stat& status = file.status;
  return {.permissions = base::mode_without_acl(status.st_mode & ~S_IFMT, file.extended),
          .uid = status.st_uid,
          .gid = status.st_gid,
          .atime = ninep::TimeChange{timestamp_from_host(status.st_atim)},
          .mtime = ninep::TimeChange{timestamp_from_host(status.st_mtim)}};
}

// A change of owner would remove capabilities. The ACL widens a mode that is safe without it, in
// case it is refused.
bool comes_last(const std::string& attribute) {
  return attribute == base::kAccessAcl || attribute == base::kCapabilityAttribute;
}

// `buffer` has room for one byte more, which shows a file that is longer than it says, as in /proc.
std::optional<ninep::WholeFile> read_whole(const LocalFile& file, base::MutableByteView buffer) {
  const base::Descriptor opened = file.open(O_NONBLOCK, file.name);
  const struct stat before = base::regular_file_status(opened.get(), file.name);
  const ssize_t listed = ::flistxattr(opened.get(), nullptr, 0);
  const size_t size = buffer.size() - 1;
  if (before.st_ino != file.status.st_ino || listed > 0 || (listed < 0 && errno != ENOTSUP) ||
      base::read_fully(opened.get(), buffer, file.name) != size ||
      base::has_changed(file.status, base::regular_file_status(opened.get(), file.name))) {
    return std::nullopt;
  }
  ninep::WholeFile whole{file.name, base::without_trailing_zeros(buffer.first(size)),
                         attributes_from(file)};
  whole.attributes.size = size;
  return whole;
}

}  // namespace

bool fits_a_batch(const struct stat& status) {
  return S_ISREG(status.st_mode) && status.st_nlink == 1 && !base::has_holes(status) &&
         static_cast<uint64_t>(status.st_size) <= BatchSize::kLargestFile;
}

std::vector<bool> send_batch(const std::vector<LocalFile>& files,
                             const RemotePosixFile& directory) {
  thread_local base::Bytes buffer(base::kMiB);
  base::MutableByteView room = buffer;
  std::vector<ninep::WholeFile> whole;
  std::vector<bool> is_sent;
  for (const LocalFile& file : files) {
    std::optional<ninep::WholeFile> read = read_whole(file, room.first(file.status.st_size + 1));
    is_sent.push_back(read.has_value());
    if (read) {
      room = room.subspan(read->contents.size());
      whole.push_back(std::move(*read));
    }
  }
  directory.store_all(whole);
  return is_sent;
}

bool has_remote_attribute(const RemotePosixFile& file, const char* name) {
  const std::vector<std::string> names = file.extended_attribute_names();
  return std::ranges::find(names, name) != names.end();
}

void drop_remote_attribute(const RemotePosixFile& file, const char* name) {
  if (has_remote_attribute(file, name)) {
    file.remove_extended_attribute(name);
  }
}

void FileSender::copy_file(LocalFile file, const Receiver& parent, const std::string& name) {
  const mode_t type = file.status.st_mode & S_IFMT;
  if (type == S_IFREG) {
    const base::Descriptor opened = file.open(O_NONBLOCK, path_);
    file.status = base::regular_file_status(opened.get(), path_);
    read_extended(file, opened.get(), "");
    copy_content(opened.get(), file, parent, name);
    return;
  }
  const int directory = file.directory.descriptor();
  const std::string target = type == S_IFLNK ? base::read_link(directory, file.name, path_) : "";
  read_extended(file, directory, file.name);
  place_file(parent.directory, {name, type | 0600, file.status.st_gid, target, file.status.st_rdev},
             [&](const RemotePosixFile& copy) { finish(file, copy, parent.gives_acl); });
}

void FileSender::copy_content(int descriptor, const LocalFile& file, const Receiver& parent,
                              const std::string& name) {
  const auto fill = [&](const RemotePosixFile& copy) {
    finish(file, copy, parent.gives_acl, write_content(descriptor, copy));
  };
  place_file(parent.directory, {name, S_IFREG | 0600, file.status.st_gid}, fill);
}

// Returns the length.
uint64_t FileSender::write_content(int descriptor, const RemotePosixFile& copy) {
  struct stat before{};
  const bool is_regular = ::fstat(descriptor, &before) == 0 && S_ISREG(before.st_mode);
  const bool skips_holes = base::has_holes(before) && ::lseek(descriptor, 0, SEEK_CUR) == 0;
  FileProgress progress(transfer_.progress());
  const auto write = [&](uint64_t offset, base::ByteView bytes) {
    base::throw_if_interrupted();
    copy.write(offset, base::without_trailing_zeros(bytes));
    progress.reach(offset + bytes.size());
  };
  const uint64_t size =
      base::read_pieces(descriptor, {transfer_.buffer(), skips_holes}, path_, write);
  if (is_regular && base::has_changed(before, base::regular_file_status(descriptor, path_))) {
    transfer_.note_change(path_);
  }
  return size;
}

void FileSender::read_extended(LocalFile& file, int directory, const std::string& name) {
  const mode_t mode = file.status.st_mode;
  file.status.st_mode &= ~(S_IRWXG | S_IRWXO);
  transfer_.attempt(path_ + " (extended attributes)", [&] {
    file.extended = base::read_extended_attributes(directory, name, file.is_operand());
    file.status.st_mode = mode;
  });
}

void FileSender::set_extended(const RemotePosixFile& copy, const std::string& name,
                              const std::string& value) {
  transfer_.attempt(fmt::format("{} (attribute {})", path_, name),
                    [&] { copy.set_extended_attribute(name, value); });
}

void FileSender::finish(const LocalFile& file, const RemotePosixFile& copy, bool may_have_acl,
                        std::optional<uint64_t> size) {
  const auto set_all = [&](bool last) {
    for (const auto& [name, value] : file.extended) {
      if (comes_last(name) == last) {
        set_extended(copy, name, value);
      }
    }
  };
  if (may_have_acl) {
    drop_remote_attribute(copy, base::kAccessAcl);
  }
  if (may_have_acl && S_ISDIR(file.status.st_mode)) {
    drop_remote_attribute(copy, base::kDefaultAcl);
  }
  set_all(false);
  ninep::AttributeChange attributes = attributes_from(file);
  attributes.size = size;
  copy.change_attributes(attributes);
  set_all(true);
}

}  // namespace fossil
