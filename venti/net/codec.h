#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "venti/score.h"

// The messages of venti(7). Decoding throws `invalid`, and its results point into its input.
namespace venti::net {

constexpr size_t kTagCount = 256;

// The most that follows a frame's length under version 02, and more than any block needs.
constexpr size_t kMaxBodySize = UINT16_MAX;

// Every body begins with a type and a tag.
constexpr size_t kBodyHeaderSize = 2;

enum class Version { v02, v04 };

std::string_view name_of(Version version);

// The line that each side sends first. `versions` is like "04:02".
std::string greeting(std::string_view versions);

// As base::Protocol::message_size, for that line.
size_t greeting_size(base::ByteView start);

// The versions in a peer's greeting that are known here, in the peer's order.
std::vector<Version> offered_versions(base::ByteView line);

// Of the field that begins a frame.
constexpr size_t length_width(Version version) {
  return version == Version::v02 ? 2 : 4;
}

// As base::Protocol::message_size, for a frame.
size_t frame_size(Version version, base::ByteView start);

// Of a request. Its reply's is one more, or that of an error.
enum class RequestType : uint8_t {
  ping = 2,
  hello = 4,
  goodbye = 6,
  read = 12,
  write = 14,
  sync = 16
};

struct Request {
  RequestType type{};  // It may be none of those named.
  uint8_t tag = 0;
  std::string_view version{};  // Of a hello.
  Score score{};               // Of a read.
  uint32_t count = 0;          // Of a read.
  uint8_t wire_type = 0;       // Of a read or a write.
  base::ByteView data{};       // Of a write.
};

struct Reply {
  RequestType answers{};  // Unless it is an error.
  uint8_t tag = 0;
  base::ByteView payload{};
  std::optional<std::string_view> error{};
};

void encode_request(Version version, const Request& request, base::Bytes& output);
Request decode_request(Version version, base::ByteView frame);

// An error's text is cut and cleaned to suit old clients.
void encode_reply(Version version, const Reply& reply, base::Bytes& output);
Reply decode_reply(Version version, base::ByteView frame);

// What follows the tag in the reply to a hello.
base::Bytes hello_reply_payload();

// How a server words a store's error, so that `kind_of_refusal` knows it.
std::string refusal_text(const base::Error& error);

// What a server's error text means. Text that is not known is `device_failed`, so that nothing is
// taken for a missing block unless the server said so.
base::ErrorKind kind_of_refusal(std::string_view text);

}  // namespace venti::net
