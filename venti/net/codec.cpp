#include "venti/net/codec.h"

#include <algorithm>
#include <array>
#include <utility>

namespace venti::net {
namespace {

using base::ErrorKind;

constexpr std::string_view kGreetingPrefix = "venti-";
constexpr size_t kMaxGreetingSize = 1024;
constexpr std::string_view kAnonymous = "anonymous";
constexpr std::string_view kNoSpace = "no space";
constexpr uint8_t kErrorType = 1;
constexpr size_t kMaxErrorSize = 127;

// Appends a frame whose fields after the tag are written by `write_fields`.
template <typename WriteFields>
void encode_frame(Version version, uint8_t type, uint8_t tag, base::Bytes& output,
                  const WriteFields& write_fields) {
  const size_t start = output.size();
  const size_t width = length_width(version);
  base::Writer writer(output);
  writer.zeros(width);
  writer.u8(type);
  writer.u8(tag);
  write_fields(writer);
  const size_t body_size = output.size() - start - width;
  base::invariant(version == Version::v04 || body_size <= kMaxBodySize, "a body fits its frame");
  base::store_integer(base::MutableByteView(output).subspan(start, width), body_size);
}

base::Reader body_reader(Version version, base::ByteView frame) {
  base::Reader reader(frame, "a Venti message", ErrorKind::invalid);
  reader.skip(length_width(version));
  return reader;
}

// Some clients use the text as a format, in a buffer of 128 bytes.
std::string safe_error(std::string_view text) {
  std::string safe(text.substr(0, kMaxErrorSize));
  std::ranges::replace_if(
      safe, [](char letter) { return letter == '%' || letter < ' ' || letter > '~'; }, '?');
  return safe;
}

}  // namespace

std::string_view name_of(Version version) {
  return version == Version::v02 ? "02" : "04";
}

std::string greeting(std::string_view versions) {
  return fmt::format("{}{}-fossilfs\n", kGreetingPrefix, versions);
}

size_t greeting_size(base::ByteView start) {
  const std::string_view text = base::text_of(start).substr(0, kMaxGreetingSize);
  const size_t end = text.find('\n');
  const bool endless = end == std::string_view::npos && text.size() == kMaxGreetingSize;
  if (endless || !kGreetingPrefix.starts_with(text.substr(0, kGreetingPrefix.size()))) {
    base::fail(ErrorKind::invalid, "the peer does not speak Venti's protocol");
  }
  return std::min(end, text.size()) + 1;
}

std::vector<Version> offered_versions(base::ByteView line) {
  std::string_view list = base::text_of(line).substr(kGreetingPrefix.size());
  list = list.substr(0, list.find_first_of("-\n"));
  std::vector<Version> versions;
  while (!list.empty()) {
    const std::string_view name = list.substr(0, list.find(':'));
    for (const Version version : {Version::v02, Version::v04}) {
      if (name == name_of(version)) {
        versions.push_back(version);
      }
    }
    list.remove_prefix(std::min(name.size() + 1, list.size()));
  }
  return versions;
}

size_t frame_size(Version version, base::ByteView start) {
  const size_t width = length_width(version);
  return start.size() < width ? width : width + base::load_integer(start.first(width));
}

void encode_request(Version version, const Request& request, base::Bytes& output) {
  const auto type = static_cast<uint8_t>(request.type);
  encode_frame(version, type, request.tag, output, [&](base::Writer& writer) {
    if (request.type == RequestType::hello) {
      writer.string(request.version);
      writer.string(kAnonymous);
      writer.zeros(3);
    } else if (request.type == RequestType::read) {
      writer.bytes(request.score.bytes);
      writer.u8(request.wire_type);
      writer.zeros(1);
      base::store_integer(writer.zeros(request.count > UINT16_MAX ? 4 : 2), request.count);
    } else if (request.type == RequestType::write) {
      writer.u8(request.wire_type);
      writer.zeros(3);
      writer.bytes(request.data);
    }
  });
}

Request decode_request(Version version, base::ByteView frame) {
  base::Reader reader = body_reader(version, frame);
  Request request;
  request.type = static_cast<RequestType>(reader.u8());
  request.tag = reader.u8();
  if (request.type == RequestType::hello) {
    request.version = reader.string();
    reader.string();           // The user.
    reader.skip(1);            // The strength.
    reader.skip(reader.u8());  // Ciphers.
    reader.skip(reader.u8());  // Codecs.
  } else if (request.type == RequestType::read) {
    request.score = Score::from_bytes(reader.bytes(kScoreSize));
    request.wire_type = reader.u8();
    reader.skip(1);
    request.count = reader.remaining() == 4 ? reader.u32() : reader.u16();
  } else if (request.type == RequestType::write) {
    request.wire_type = reader.u8();
    reader.skip(3);
    request.data = reader.bytes(reader.remaining());
  }
  if (reader.remaining() > 0) {
    base::fail(ErrorKind::invalid, "a Venti message is too long");
  }
  return request;
}

void encode_reply(Version version, const Reply& reply, base::Bytes& output) {
  if (reply.error) {
    encode_frame(version, kErrorType, reply.tag, output,
                 [&](base::Writer& writer) { writer.string(safe_error(*reply.error)); });
    return;
  }
  const auto type = static_cast<uint8_t>(static_cast<unsigned>(reply.answers) + 1);
  encode_frame(version, type, reply.tag, output,
               [&](base::Writer& writer) { writer.bytes(reply.payload); });
}

Reply decode_reply(Version version, base::ByteView frame) {
  base::Reader reader = body_reader(version, frame);
  const uint8_t type = reader.u8();
  Reply reply;
  reply.tag = reader.u8();
  if (type == kErrorType) {
    reply.error = reader.string();
  } else {
    reply.answers = static_cast<RequestType>(type - 1);
    reply.payload = reader.bytes(reader.remaining());
  }
  return reply;
}

base::Bytes hello_reply_payload() {
  base::Bytes payload;
  base::Writer writer(payload);
  writer.string(kAnonymous);
  writer.zeros(2);
  return payload;
}

std::string refusal_text(const base::Error& error) {
  if (error.kind() == ErrorKind::no_space) {
    return fmt::format("{}: {}", kNoSpace, error.what());
  }
  return error.what();
}

ErrorKind kind_of_refusal(std::string_view text) {
  constexpr auto kBeginnings = std::to_array<std::pair<std::string_view, ErrorKind>>({
      {"no block with score ", ErrorKind::not_found},
      {"no such score/type", ErrorKind::not_found},
      {"read only", ErrorKind::read_only},
      {"lump too large", ErrorKind::too_large},
      {"score collision", ErrorKind::exists},
      {kNoSpace, ErrorKind::no_space},
      {"block ", ErrorKind::damaged},
  });
  for (const auto& [beginning, kind] : kBeginnings) {
    if (text.starts_with(beginning)) {
      return kind;
    }
  }
  return ErrorKind::device_failed;
}

}  // namespace venti::net
