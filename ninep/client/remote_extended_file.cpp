// What a RemotePosixFile can do in our own dialect, and what stands in for that without it.

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "ninep/client/channel.h"
#include "ninep/client/remote_posix_file.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

RemotePosixFile::Found with_attributes(RemotePosixFile file) {
  const Attributes attributes = file.attributes();
  return {std::move(file), attributes};
}

}  // namespace

bool RemotePosixFile::is_extended() const {
  return channel()->is_extended();
}

void RemotePosixFile::require_extended() const {
  if (!is_extended()) {
    base::fail(base::ErrorKind::unsupported, "the server is too old for that");
  }
}

RemotePosixFile::Found RemotePosixFile::found(RemotePosixFile file, const Rgetattr& reply,
                                              std::optional<OpenMode> mode) {
  file.note_known(reply.qid);
  if (mode) {
    file.note_opened(reply.qid, 0, mode->append);
  }
  return {std::move(file), decode_attributes(reply)};
}

RemotePosixFile::Found RemotePosixFile::look_up(std::string_view name) const {
  std::optional<Found> result = find(name);
  if (!result) {
    throw Misuse(ENOENT, std::generic_category().message(ENOENT));
  }
  return std::move(*result);
}

std::optional<RemotePosixFile::Found> RemotePosixFile::find(std::string_view name) const {
  if (!is_extended()) {
    try {
      return with_attributes(walk(name));
    } catch (const base::Error& error) {
      if (error.kind() == base::ErrorKind::not_found) {
        return std::nullopt;
      }
      throw;
    }
  }
  RemotePosixFile file(channel());
  Exchange exchange{Tlookup{number(), file.number(), std::string(name)}};
  channel()->run({&exchange, 1});
  if (const auto* error = std::get_if<Rlerror>(&exchange.reply);
      error != nullptr && error->error_number == ENOENT) {
    return std::nullopt;
  }
  return found(std::move(file), exchange.answer<Rlookup>().attributes, std::nullopt);
}

std::vector<RemotePosixFile::Entry> RemotePosixFile::list_fully(uint64_t cursor,
                                                                size_t byte_limit) const {
  if (!is_extended()) {
    RemotePosixFile opened = walk("");
    opened.open({.read = true});
    return opened.list(cursor, byte_limit);
  }
  const auto count = static_cast<uint32_t>(std::min<size_t>(byte_limit, io_unit()));
  Exchange exchange{Tlist{number(), cursor, count}};
  channel()->run({&exchange, 1});
  std::vector<Entry> entries;
  for (ListedEntry& listed : decode_listed_entries(exchange.answer<Rlist>().data)) {
    Entry& entry = entries.emplace_back(checked_entry(std::move(listed.entry), cursor));
    if (listed.attributes.valid != 0) {
      entry.attributes = decode_attributes(listed.attributes);
    }
  }
  return entries;
}

RemotePosixFile::Found RemotePosixFile::make_and_find(const NewFile& file,
                                                      std::optional<OpenMode> mode) const {
  if (!is_extended() && !file.is_nameless) {
    NewFile masked = file;
    masked.mode &= ~file.umask;
    if (mode) {
      return with_attributes(create(masked, *mode));
    }
    make(masked);
    return look_up(file.name);
  }
  require_extended();
  RemotePosixFile made(channel());
  const Tmake request{.fid = number(),
                      .new_fid = made.number(),
                      .name = file.is_nameless ? "" : file.name,
                      .flags = mode ? encode_open_flags(*mode) : kNotOpened,
                      .mode = file.mode,
                      .umask = file.umask,
                      .gid = file.gid,
                      .generation = file.generation,
                      .device = file.device,
                      .target = file.link_target};
  const auto reply = channel()->call<Rmake>(request);
  Found result = found(std::move(made), reply.attributes, mode);
  result.directory = decode_attributes(reply.directory);
  result.may_write_behind = (reply.attributes.valid & kGetattrMayWriteBehind) != 0;
  return result;
}

RemotePosixFile::Found RemotePosixFile::open_as(OpenMode mode) const {
  if (!is_extended()) {
    RemotePosixFile file = walk("");
    file.open(mode);
    return with_attributes(std::move(file));
  }
  RemotePosixFile file(channel());
  const auto reply =
      channel()->call<Ropenas>(Topenas{number(), file.number(), encode_open_flags(mode)});
  return found(std::move(file), reply.attributes, mode);
}

Attributes RemotePosixFile::change(const AttributeChange& change) const {
  if (!is_extended()) {
    change_attributes(change);
    return attributes();
  }
  const Tchange request{encode_attribute_change(number(), change)};
  return decode_attributes(channel()->call<Rchange>(request).attributes);
}

Attributes RemotePosixFile::put(std::optional<uint64_t> offset, base::ByteView bytes,
                                bool syncs) const {
  if (is_extended()) {
    const Tput request{number(), offset.value_or(kAtEnd), static_cast<uint8_t>(syncs), bytes};
    return decode_attributes(channel()->call<Rput>(request).attributes);
  }
  if (offset) {
    write(*offset, bytes);
  } else {
    open_as({.write = true, .append = true}).file.write(0, bytes);
  }
  if (syncs) {
    sync();
  }
  return attributes();
}

RemotePosixFile::Stamped RemotePosixFile::put_and_stamp(uint64_t offset, base::ByteView bytes,
                                                        const AttributeChange& stamp) const {
  require_extended();
  std::array exchanges{Exchange{Tput{number(), offset, 0, bytes}},
                       Exchange{Tchange{encode_attribute_change(number(), stamp)}}};
  channel()->run(exchanges);
  const Attributes written = decode_attributes(exchanges[0].answer<Rput>().attributes);
  if (const auto* reply = std::get_if<Rchange>(&exchanges[1].reply)) {
    const Attributes stamped = decode_attributes(reply->attributes);
    if (stamped.qid.version >= written.qid.version && stamped.mtime == stamp.mtime.value().to) {
      return {stamped, true};
    }
  }
  return {written};
}

void RemotePosixFile::store_all(std::span<const WholeFile> files) const {
  require_extended();
  size_t size = 0;
  for (const WholeFile& file : files) {
    size += kBytesForEachWholeFile + file.contents.size();
  }
  base::Bytes data;
  data.reserve(size);
  for (const auto& [name, contents, attributes] : files) {
    append_entry(StoredFile{encode_attribute_change(kNoFid, attributes), name, contents}, data);
  }
  channel()->call<Rstore>(Tstore{number(), data});
}

void RemotePosixFile::fetch_all(std::span<const Entry> files,
                                const std::function<void(size_t, base::ByteView)>& consume) const {
  require_extended();
  Tfetch request{number()};
  for (const Entry& file : files) {
    request.names.push_back({file.name});
    request.count +=
        static_cast<uint32_t>(entry_size(FetchedFile()) + file.attributes.value().size);
  }
  Exchange exchange{std::move(request)};
  channel()->run({&exchange, 1});
  const std::vector<FetchedFile> fetched = decode_fetched_files(exchange.answer<Rfetch>().data);
  for (size_t i = 0; i < std::min(files.size(), fetched.size()); ++i) {
    const auto& [attributes, contents] = fetched[i];
    if (attributes.valid != 0 && decode_attributes(attributes) == files[i].attributes &&
        contents.size() == attributes.size) {
      consume(i, contents);
    }
  }
}

Attributes RemotePosixFile::allocate(uint32_t mode, uint64_t offset, uint64_t length) const {
  require_extended();
  return decode_attributes(
      channel()->call<Rallocate>(Tallocate{number(), mode, offset, length}).attributes);
}

std::pair<uint64_t, Attributes> RemotePosixFile::copy_from(uint64_t offset,
                                                           const RemotePosixFile& source,
                                                           uint64_t source_offset,
                                                           uint64_t length) const {
  require_extended();
  const auto reply =
      channel()->call<Rcopy>(Tcopy{number(), offset, number_of(source), source_offset, length});
  return {reply.count, decode_attributes(reply.attributes)};
}

std::optional<uint64_t> RemotePosixFile::seek(uint64_t offset, bool wants_data) const {
  if (!is_extended()) {
    const uint64_t size = attributes().size;
    return offset < size ? std::optional(wants_data ? offset : size) : std::nullopt;
  }
  const uint64_t place =
      channel()->call<Rseek>(Tseek{number(), offset, static_cast<uint8_t>(wants_data)}).offset;
  return place == kAtEnd ? std::nullopt : std::optional(place);
}

std::string RemotePosixFile::locate(uint64_t qid_path) const {
  if (!is_extended()) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  return channel()->call<Rlocate>(Tlocate{number(), qid_path}).path;
}

}  // namespace ninep
