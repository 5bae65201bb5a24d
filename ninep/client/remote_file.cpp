#include "ninep/client/remote_file.h"

#include <algorithm>

#include "ninep/client/channel.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"

namespace ninep {

RemoteFile RemoteFile::walk(std::string_view path) const {
  RemoteFile reached(channel());
  reached.walk_path(*this, path);
  return reached;
}

void RemoteFile::open(OpenMode mode) {
  const auto reply = channel()->call<Ropen>(Topen{number(), encode_open_mode(mode)});
  note_opened(reply.qid, reply.io_unit, false);
}

RemoteFile RemoteFile::create(std::string_view name, uint32_t permissions, OpenMode mode) const {
  RemoteFile file = walk("");
  const Tcreate request{file.number(), std::string(name), permissions, encode_open_mode(mode)};
  const auto reply = channel()->call<Rcreate>(request);
  file.note_opened(reply.qid, reply.io_unit, false);
  return file;
}

std::vector<Stat> RemoteFile::list() const {
  std::vector<Stat> files;
  list_into(files);
  return files;
}

void RemoteFile::list_into(std::vector<Stat>& files) const {
  if (!qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "not a directory");
  }
  if (!is_open()) {
    RemoteFile opened = walk("");
    opened.open({.read = true});
    opened.list_into(files);
    return;
  }
  base::Bytes buffer(std::min(io_unit(), kListingSize));
  for (uint64_t offset = 0;;) {
    Exchange exchange{Tread{number(), offset, static_cast<uint32_t>(buffer.size())}, buffer};
    channel()->run({&exchange, 1});
    const base::ByteView data = exchange.answer<Rread>().data;
    if (data.empty()) {
      return;
    }
    offset += data.size();
    std::ranges::move(decode_entries(data), std::back_inserter(files));
  }
}

Stat RemoteFile::stat() const {
  return channel()->call<Rstat>(Tstat{number()}).stat;
}

void RemoteFile::change_stat(const StatChange& change) const {
  channel()->call<Rwstat>(Twstat{number(), encode_stat_change(change)});
}

void RemoteFile::sync() const {
  change_stat({});
}

}  // namespace ninep
