// Copying many small files, with all their requests in flight together.

#include <algorithm>
#include <iterator>

#include "ninep/client/channel.h"
#include "ninep/client/remote_posix_file.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

template <typename Expected>
const Expected* reply_to(const Exchange& exchange) {
  return std::get_if<Expected>(&exchange.reply);
}

// Sends a request for each of `going`, and keeps those whose reply `accept` takes.
void advance(Channel& channel, std::vector<size_t>& going, const auto& request,
             const auto& accept) {
  std::vector<Exchange> exchanges;
  std::ranges::transform(going, std::back_inserter(exchanges), request);
  channel.run(exchanges);
  std::vector<size_t> accepted;
  for (size_t i = 0; i < going.size(); ++i) {
    if (accept(going[i], exchanges[i])) {
      accepted.push_back(going[i]);
    }
  }
  going = std::move(accepted);
}

}  // namespace

void RemotePosixFile::store_all(std::span<WholeFile> files) const {
  std::vector<Exchange> exchanges;
  for (const WholeFile& file : files) {
    exchanges.push_back(
        {Tstore{encode_attribute_change(number(), file.attributes), file.name, file.bytes}});
  }
  channel()->run(exchanges);
  for (size_t i = 0; i < files.size(); ++i) {
    files[i].is_done = reply_to<Rstore>(exchanges[i]) != nullptr;
  }
}

std::vector<std::optional<base::Bytes>> RemotePosixFile::fetch_all(
    std::span<const Entry> files) const {
  std::vector<RemotePosixFile> fids;
  std::vector<base::Bytes> contents;
  std::vector<size_t> going;
  for (const Entry& file : files) {
    going.push_back(fids.size());
    fids.push_back(RemotePosixFile(channel()));
    contents.emplace_back(file.attributes->size);
  }
  const auto walk = [&](size_t i) {
    return Exchange{Twalk{number(), fids[i].number(), {files[i].name}}};
  };
  const auto open = [&](size_t i) {
    return Exchange{Tlopen{fids[i].number(), encode_open_flags({.read = true})}};
  };
  const auto read = [&](size_t i) {
    return Exchange{Tread{fids[i].number(), 0, static_cast<uint32_t>(contents[i].size())},
                    contents[i]};
  };
  const auto look = [&](size_t i) { return Exchange{Tgetattr{fids[i].number(), kGetattrBasic}}; };
  advance(*channel(), going, walk, [&](size_t i, const Exchange& done) {
    const auto* reply = reply_to<Rwalk>(done);
    if (reply != nullptr && reply->qids.size() == 1) {
      fids[i].note_known(reply->qids[0]);
    }
    return fids[i].qid() == files[i].qid;
  });
  advance(*channel(), going, open,
          [](size_t /*i*/, const Exchange& done) { return reply_to<Rlopen>(done) != nullptr; });
  advance(*channel(), going, read, [&](size_t i, const Exchange& done) {
    return reply_to<Rread>(done) != nullptr &&
           reply_to<Rread>(done)->data.size() == contents[i].size();
  });
  std::vector<std::optional<base::Bytes>> fetched(files.size());
  advance(*channel(), going, look, [&](size_t i, const Exchange& done) {
    const auto* reply = reply_to<Rgetattr>(done);
    return reply != nullptr && decode_attributes(*reply) == files[i].attributes;
  });
  for (const size_t i : going) {
    fetched[i] = std::move(contents[i]);
  }
  close_all(fids);
  return fetched;
}

void RemotePosixFile::close_all(std::span<RemotePosixFile> files) const {
  std::vector<Exchange> exchanges;
  for (RemotePosixFile& file : files) {
    if (file.note_forgotten()) {
      exchanges.push_back({Tclunk{file.number()}});
    }
  }
  channel()->run(exchanges);
}

}  // namespace ninep
