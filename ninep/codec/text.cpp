#include "ninep/codec/text.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/text.h"
#include "ninep/codec/fields.h"

namespace ninep {
namespace {

struct MessageWords {
  uint8_t request_type;
  std::string_view name;
  std::string_view request_labels{};  // Of the fields, each followed by a space.
  std::string_view reply_labels{};
};

constexpr std::array<MessageWords, 34> kMessageWords{{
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

// The words of a request after its name.
class TypedFields {
 public:
  TypedFields(std::span<const std::string> words, std::string_view usage)
      : name_(words[0]), rest_(words.subspan(1)), usage_(usage) {}

  const std::string& text() {
    if (rest_.empty()) {
      refuse();
    }
    const std::string& word = rest_.front();
    rest_ = rest_.subspan(1);
    return word;
  }

  // All ones, which means "none" or "unchanged", is ~0 or -1.
  template <typename Integer = uint32_t>
  Integer number() {
    constexpr Integer kAllOnes = std::numeric_limits<Integer>::max();
    const std::string& word = text();
    const std::optional<uint64_t> value =
        word == "~0" || word == "-1" ? kAllOnes : base::parse_number_in_any_base(word);
    if (!value || *value > kAllOnes) {
      refuse();
    }
    return static_cast<Integer>(*value);
  }

  std::vector<std::string> remaining() {
    const std::span<const std::string> all = std::exchange(rest_, {});
    return {all.begin(), all.end()};
  }

  void expect_end() const {
    if (!rest_.empty()) {
      refuse();
    }
  }

 private:
  [[noreturn]] void refuse() const {
    base::fail(base::ErrorKind::usage, "usage: {} {}", name_, usage_);
  }

  std::string_view name_;
  std::span<const std::string> rest_;
  std::string_view usage_;
};

Request read_wstat(TypedFields& in) {
  Twstat request{in.number(), encode_stat_change({})};
  request.stat.name = in.text();
  request.stat.uid = in.text();
  request.stat.gid = in.text();
  request.stat.mode = in.number();
  request.stat.mtime = in.number();
  request.stat.length = in.number<uint64_t>();
  return request;
}

struct Syntax {
  std::string_view name;
  std::string_view usage;
  Request (*read)(TypedFields&);
};

const std::array<Syntax, 13> kSyntaxes{{
    {"Tversion", "msize version",
     [](TypedFields& in) -> Request { return Tversion{in.number(), in.text()}; }},
    {"Tauth", "afid uname aname",
     [](TypedFields& in) -> Request { return Tauth{in.number(), in.text(), in.text()}; }},
    {"Tflush", "oldtag", [](TypedFields& in) -> Request { return Tflush{in.number<uint16_t>()}; }},
    {"Tattach", "fid afid uname aname",
     [](TypedFields& in) -> Request {
       return Tattach{in.number(), in.number(), in.text(), in.text()};
     }},
    {"Twalk", "fid newfid [name ...]",
     [](TypedFields& in) -> Request { return Twalk{in.number(), in.number(), in.remaining()}; }},
    {"Topen", "fid mode",
     [](TypedFields& in) -> Request { return Topen{in.number(), in.number<uint8_t>()}; }},
    {"Tcreate", "fid name perm mode",
     [](TypedFields& in) -> Request {
       return Tcreate{in.number(), in.text(), in.number(), in.number<uint8_t>()};
     }},
    {"Tread", "fid offset count",
     [](TypedFields& in) -> Request {
       return Tread{in.number(), in.number<uint64_t>(), in.number()};
     }},
    {"Twrite", "fid offset data",
     [](TypedFields& in) -> Request {
       return Twrite{in.number(), in.number<uint64_t>(), base::bytes_of(in.text())};
     }},
    {"Tclunk", "fid", [](TypedFields& in) -> Request { return Tclunk{in.number()}; }},
    {"Tremove", "fid", [](TypedFields& in) -> Request { return Tremove{in.number()}; }},
    {"Tstat", "fid", [](TypedFields& in) -> Request { return Tstat{in.number()}; }},
    {"Twstat", "fid name uid gid mode mtime length", read_wstat},
}};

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

Request parse_request(std::span<const std::string> words) {
  const auto* syntax = std::ranges::find(kSyntaxes, words[0], &Syntax::name);
  if (syntax == kSyntaxes.end()) {
    base::fail(base::ErrorKind::usage, "'{}' is no request of 9P2000, such as Tversion", words[0]);
  }
  TypedFields fields(words, syntax->usage);
  Request request = syntax->read(fields);
  fields.expect_end();
  return request;
}

}  // namespace ninep
