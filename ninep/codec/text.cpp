#include "ninep/codec/text.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.h"

namespace ninep {
namespace {

struct MessageWords {
  uint8_t request_type;
  std::string_view name;
  std::string_view request_labels{};  // Of the fields, each followed by a space.
  std::string_view reply_labels{};
};

constexpr std::array<MessageWords, 49> kMessageWords{{
    {6, "lerror", "", "errno "},
    {8, "statfs", "fid "},
    {12, "lopen", "fid flags ", "qid iounit "},
    {14, "lcreate", "fid name flags mode gid ", "qid iounit "},
    {16, "symlink", "fid name target gid ", "qid "},
    {18, "mknod", "fid name mode major minor gid ", "qid "},
    {20, "rename", "fid dfid name "},
    {22, "readlink", "fid ", "target "},
    {24, "getattr", "fid mask "},
    {26, "setattr", "fid valid "},
    {30, "xattrwalk", "fid newfid name ", "size "},
    {32, "xattrcreate", "fid name size flags "},
    {40, "readdir", "fid offset count ", "count "},
    {50, "fsync", "fid "},
    {52, "lock", "fid ", "status "},
    {54, "getlock", "fid "},
    {70, "link", "dfid fid name "},
    {72, "mkdir", "fid name mode gid ", "qid "},
    {74, "renameat", "fid name newfid newname "},
    {76, "unlinkat", "fid name flags "},
    {100, "version", "msize version ", "msize version "},
    {102, "auth", "afid uname aname uid ", "qid "},
    {104, "attach", "fid afid uname aname uid ", "qid "},
    {106, "error", "", "ename "},
    {108, "flush", "oldtag "},
    {110, "walk", "fid newfid nwname ", "nwqid "},
    {112, "open", "fid mode ", "qid iounit "},
    {114, "create", "fid name perm mode ", "qid iounit "},
    {116, "read", "fid offset count ", "count "},
    {118, "write", "fid offset count ", "count "},
    {120, "clunk", "fid "},
    {122, "remove", "fid "},
    {124, "stat", "fid ", "stat "},
    {126, "wstat", "fid stat "},
    {200, "mount", "fid uname aname uid ", "qid "},
    {202, "lookup", "fid newfid name "},
    {204, "make", "fid newfid name flags mode umask gid "},
    {206, "openas", "fid newfid flags "},
    {208, "change", "fid valid "},
    {210, "put", "fid offset sync count "},
    {212, "move", "fid name newfid newname occupant "},
    {214, "allocate", "fid mode offset length "},
    {216, "seek", "fid offset data ", "offset "},
    {218, "copy", "fid offset srcfid srcoffset length ", "count "},
    {220, "locate", "fid path ", "path "},
    {222, "list", "fid offset count ", "count "},
    {224, "watch", "", "everything files "},
    {226, "store", "fid count "},
    {228, "fetch", "fid count names ", "count "},
}};

MessageWords wording_of(uint8_t type) {
  const auto* found = std::ranges::find(kMessageWords, type & ~1, &MessageWords::request_type);
  return found != kMessageWords.end() ? *found : MessageWords{type, "unknown"};
}

std::string text_for(uint64_t number) {
  return number == kNoFid || number == UINT64_MAX ? "-1" : std::to_string(number);
}

std::string text_for(const std::string& text) {
  return text;
}

std::string text_for(const Qid& qid) {
  std::string kind;
  for (const auto& [bit, letter] :
       {std::pair{kModeDirectory, 'd'}, {kModeAppend, 'a'}, {kModeExclusive, 'l'}}) {
    kind.append((qid.type & qid_type(bit)) != 0 ? 1 : 0, letter);
  }
  return fmt::format("({:016x} {} {})", qid.path, qid.version, kind);
}

std::string text_for(const Stat& stat) {
  return fmt::format("'{}' '{}' '{}' '{}' q {} m {:#o} at {} mt {} l {} t {} d {}", stat.name,
                     stat.uid, stat.gid, stat.muid, text_for(stat.qid), stat.mode,
                     text_for(stat.atime), text_for(stat.mtime), text_for(stat.length), stat.type,
                     text_for(stat.device));
}

std::string text_for(base::ByteView data) {
  constexpr size_t kBytesShown = 64;
  return fmt::format("{} '{}'", data.size(), base::text_of(data).substr(0, kBytesShown));
}

std::string text_for(const ChangedFile& file) {
  return fmt::format("{:x}{}", file.path, file.has_lost_name != 0 ? "-" : "");
}

std::string text_for(const FetchedName& file) {
  return file.name;
}

template <typename Element>
std::string text_for(const std::vector<Element>& elements) {
  std::string text = std::to_string(elements.size());
  for (size_t i = 0; i < elements.size(); ++i) {
    text += fmt::format(" {}:{}", i, text_for(elements[i]));
  }
  return text;
}

class Description {
 public:
  Description(uint8_t type, uint16_t tag) : quotes_text_(wording_of(type).name == "version") {
    const MessageWords wording = wording_of(type);
    labels_ = type % 2 == 0 ? wording.request_labels : wording.reply_labels;
    text_ = fmt::format("{}{} tag {}", type % 2 == 0 ? 'T' : 'R', wording.name, tag);
  }

  template <typename Field>
  void add(const Field& field) {
    if constexpr (requires { Field::fields(field); }) {
      std::apply([this](const auto&... inner) { (this->add(inner), ...); }, Field::fields(field));
    } else if constexpr (std::is_same_v<Field, std::optional<uint32_t>>) {
      if (field) {
        append(text_for(*field));
      }
    } else {
      const bool quoted = quotes_text_ && std::is_same_v<Field, std::string>;
      append(quoted ? "'" + text_for(field) + "'" : text_for(field));
    }
  }

  std::string text() const { return base::printable(text_); }

 private:
  void append(const std::string& value) {
    const std::string_view label = labels_.substr(0, labels_.find(' ') + 1);
    labels_.remove_prefix(label.size());
    text_ += fmt::format(" {}{}", label, value);
  }

  bool quotes_text_;
  std::string_view labels_;
  std::string text_;
};

template <typename Message>
std::string describe_message(uint16_t tag, const Message& message) {
  Description description(Message::kType, tag);
  description.add(message);
  return description.text();
}

}  // namespace

std::string_view message_name(uint8_t type) {
  return wording_of(type).name;
}

std::string describe(uint16_t tag, const Request& request) {
  return std::visit([tag](const auto& message) { return describe_message(tag, message); }, request);
}

std::string describe(uint16_t tag, const Reply& reply) {
  return std::visit([tag](const auto& message) { return describe_message(tag, message); }, reply);
}

}  // namespace ninep
