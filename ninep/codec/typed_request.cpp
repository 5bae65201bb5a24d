#include "ninep/codec/typed_request.h"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "base/text.h"
#include "ninep/codec/fields.h"

namespace ninep {
namespace {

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
