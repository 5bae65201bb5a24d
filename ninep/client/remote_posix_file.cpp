#include "ninep/client/remote_posix_file.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <sstream>

#include "ninep/client/channel.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

using Lock = RemotePosixFile::Lock;

// Far above what Linux allows for a value or a list of names.
constexpr uint64_t kLargestAttributeReply = 16 * base::kMiB;

bool is_dot_or_dot_dot(std::string_view name) {
  return name == "." || name == "..";
}

uint8_t encode_lock_type(Lock::Type type) {
  if (type == Lock::Type::unlock) {
    return kLockNone;
  }
  return type == Lock::Type::write ? kLockWrite : kLockRead;
}

WireLock encode_lock(const Lock& lock) {
  return {lock.start, lock.length, lock.process, lock.client};
}

}  // namespace

RemotePosixFile RemotePosixFile::walk(std::string_view path) const {
  RemotePosixFile reached(channel());
  reached.walk_path(*this, path);
  return reached;
}

void RemotePosixFile::open(OpenMode mode) {
  const auto reply = channel()->call<Rlopen>(Tlopen{number(), encode_open_flags(mode)});
  note_opened(reply.qid, reply.io_unit, mode.append);
}

RemotePosixFile RemotePosixFile::create(const NewFile& file, OpenMode mode) const {
  // Without this, a server that passes the flags to open(2) would open an existing file.
  constexpr uint32_t kCreateExclusively = 0300;
  RemotePosixFile made = walk("");
  const Tlcreate request{made.number(), file.name, encode_open_flags(mode) | kCreateExclusively,
                         file.mode, file.gid};
  const auto reply = channel()->call<Rlcreate>(request);
  made.note_opened(reply.qid, reply.io_unit, mode.append);
  return made;
}

Qid RemotePosixFile::make(const NewFile& file) const {
  if (S_ISDIR(file.mode)) {
    return channel()->call<Rmkdir>(Tmkdir{number(), file.name, file.mode, file.gid}).qid;
  }
  if (S_ISLNK(file.mode)) {
    return channel()->call<Rsymlink>(Tsymlink{number(), file.name, file.link_target, file.gid}).qid;
  }
  const Tmknod request{number(),           file.name,          file.mode,
                       major(file.device), minor(file.device), file.gid};
  return channel()->call<Rmknod>(request).qid;
}

std::vector<RemotePosixFile::Entry> RemotePosixFile::list(uint64_t cursor,
                                                          size_t byte_limit) const {
  const auto count = static_cast<uint32_t>(std::min<size_t>(byte_limit, io_unit()));
  Exchange exchange{Treaddir{number(), cursor, count}};
  channel()->run({&exchange, 1});
  std::vector<Entry> entries;
  for (DirectoryEntry& entry : decode_directory_entries(exchange.answer<Rreaddir>().data)) {
    entries.push_back(checked_entry(std::move(entry), cursor));
  }
  return entries;
}

RemotePosixFile::Entry RemotePosixFile::checked_entry(DirectoryEntry entry, uint64_t cursor) const {
  if (!is_legal_name(entry.name) && !is_dot_or_dot_dot(entry.name)) {
    channel()->reject("it listed an illegal name");
  }
  if (entry.next_offset == cursor) {
    channel()->reject("a listing goes round in a circle");
  }
  return {std::move(entry.name), entry.qid, decode_file_type(entry.type), entry.next_offset};
}

std::vector<RemotePosixFile::Entry> RemotePosixFile::list() const {
  std::vector<Entry> entries;
  list_into(entries);
  return entries;
}

void RemotePosixFile::list_into(std::vector<Entry>& entries) const {
  if (!qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "Not a directory");
  }
  if (!is_open() && !is_extended()) {
    RemotePosixFile opened = walk("");
    opened.open({.read = true});
    opened.list_into(entries);
    return;
  }
  const auto next = [this](uint64_t cursor) {
    return is_open() ? list(cursor) : list_fully(cursor);
  };
  for (auto some = next(0); !some.empty(); some = next(some.back().next_cursor)) {
    std::ranges::copy_if(some, std::back_inserter(entries),
                         [](const Entry& entry) { return !is_dot_or_dot_dot(entry.name); });
  }
}

Attributes RemotePosixFile::attributes() const {
  return decode_attributes(channel()->call<Rgetattr>(Tgetattr{number(), kGetattrBasic}));
}

void RemotePosixFile::change_attributes(const AttributeChange& change) const {
  channel()->call<Rsetattr>(encode_attribute_change(number(), change));
}

std::string RemotePosixFile::read_link() const {
  return channel()->call<Rreadlink>(Treadlink{number()}).target;
}

// The same number means another file on another connection.
uint32_t RemotePosixFile::number_of(const RemotePosixFile& other) const {
  if (other.channel() != channel()) {
    base::fail(base::ErrorKind::unavailable, "a file is from an earlier connection");
  }
  return other.number();
}

void RemotePosixFile::rename(std::string_view name, const RemotePosixFile& new_directory,
                             std::string_view new_name, Occupant occupant) const {
  const Trenameat names{number(), std::string(name), number_of(new_directory),
                        std::string(new_name)};
  if (occupant == Occupant::is_replaced) {
    channel()->call<Rrenameat>(names);
    return;
  }
  require_extended();
  channel()->call<Rmove>(Tmove{names, static_cast<uint8_t>(occupant)});
}

void RemotePosixFile::link(const RemotePosixFile& file, std::string_view name) const {
  channel()->call<Rlink>(Tlink{number(), number_of(file), std::string(name)});
}

void RemotePosixFile::unlink(std::string_view name) const {
  channel()->call<Runlinkat>(Tunlinkat{number(), std::string(name), 0});
}

void RemotePosixFile::remove_directory(std::string_view name) const {
  channel()->call<Runlinkat>(Tunlinkat{number(), std::string(name), kUnlinkDirectory});
}

std::vector<std::string> RemotePosixFile::extended_attribute_names() const {
  std::istringstream all(extended_attribute(""));
  std::vector<std::string> names;
  for (std::string name; std::getline(all, name, '\0');) {
    names.push_back(name);
  }
  return names;
}

std::map<std::string, std::string> RemotePosixFile::extended_attributes() const {
  std::map<std::string, std::string> all;
  for (const std::string& name : extended_attribute_names()) {
    all[name] = extended_attribute(name);
  }
  return all;
}

std::string RemotePosixFile::extended_attribute(std::string_view name) const {
  RemotePosixFile attribute(channel());
  const Txattrwalk request{number(), attribute.number(), std::string(name)};
  const uint64_t size = channel()->call<Rxattrwalk>(request).size;
  attribute.note_known({});
  if (size > kLargestAttributeReply) {
    channel()->reject(fmt::format("it offers an extended attribute of {} bytes", size));
  }
  base::Bytes value(size);
  if (attribute.read(0, value) != size) {
    channel()->reject("an extended attribute is cut short");
  }
  return std::string(base::text_of(value));
}

void RemotePosixFile::set_extended_attribute(std::string_view name, std::string_view value,
                                             Existing existing) const {
  uint32_t flags = existing == Existing::must_not_be_there ? kXattrCreate : 0;
  if (existing == Existing::must_be_there && value.empty()) {
    // On the wire, replacing with nothing means removing. So look first, which throws if need be.
    extended_attribute(name);
  } else if (existing == Existing::must_be_there) {
    flags = kXattrReplace;
  }
  store_extended_attribute(name, value, flags);
}

void RemotePosixFile::remove_extended_attribute(std::string_view name) const {
  store_extended_attribute(name, "", kXattrReplace);
}

// The value is taken only in order, and only the clunk says whether it was stored.
void RemotePosixFile::store_extended_attribute(std::string_view name, std::string_view value,
                                               uint32_t flags) const {
  RemotePosixFile attribute = walk("");
  channel()->call<Rxattrcreate>(
      Txattrcreate{attribute.number(), std::string(name), value.size(), flags});
  attribute.note_opened({}, 0, true);
  attribute.write(0, base::bytes_of(value));
  attribute.close();
}

uint8_t RemotePosixFile::ask_for_lock(const Lock& lock, uint32_t flags) const {
  const Tlock request{number(), encode_lock_type(lock.type), flags, encode_lock(lock)};
  return channel()->call<Rlock>(request).status;
}

bool RemotePosixFile::try_lock(const Lock& lock) const {
  const auto status = static_cast<uint8_t>(ask_for_lock(lock, 0) & ~kLockNews);
  if (status != kLockGranted && status != kLockBlocked) {
    base::fail(base::ErrorKind::busy, "No locks available");
  }
  return status == kLockGranted;
}

std::optional<Lock> RemotePosixFile::conflicting_lock(const Lock& lock) const {
  const Tgetlock request{number(), encode_lock_type(lock.type), encode_lock(lock)};
  const auto [type, other] = channel()->call<Rgetlock>(request);
  if (type == kLockNone) {
    return std::nullopt;
  }
  return Lock{type == kLockRead ? Lock::Type::read : Lock::Type::write, other.start, other.length,
              other.process, other.client};
}

void RemotePosixFile::sync() const {
  channel()->call<Rfsync>(Tfsync{number(), 0});
}

FileSystemSpace RemotePosixFile::space() const {
  return decode_space(channel()->call<Rstatfs>(Tstatfs{number()}));
}

}  // namespace ninep
