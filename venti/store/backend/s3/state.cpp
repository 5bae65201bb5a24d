#include "venti/store/backend/s3/state.h"

#include "base/json.h"
#include "base/text.h"

namespace venti::s3 {
namespace {

constexpr int kStateVersion = 1;
constexpr std::string_view kStateFolder = "state/";

State decode_state(const Bucket& bucket, uint32_t number, const Object& object) {
  const base::Json fields = base::Json::parse(base::text_of(object.bytes));
  if (const int version = fields.at("version"); version > kStateVersion) {
    base::fail(base::ErrorKind::unsupported,
               "{} is of version {}, and this program knows only {}; use a later release",
               bucket.name(), version, kStateVersion);
  }
  State state{.number = number,
              .revisions = fields.at("revisions").get<std::set<uint32_t>>(),
              .serves_a_disk = fields.at("disk"),
              .age_seconds = object.age_seconds};
  if (const base::Json& writer = fields.at("writer"); !writer.is_null()) {
    state.writer = {writer.at("host"), writer.at("boot"), writer.at("process"), writer.at("token")};
  }
  return state;
}

}  // namespace

std::string State::key_of(uint32_t number) {
  return fmt::format("{}{:08x}", kStateFolder, number);
}

std::optional<State> State::read(Bucket& bucket, uint32_t number) {
  const std::optional<Object> object = bucket.get(key_of(number), std::nullopt);
  try {
    return object ? std::optional(decode_state(bucket, number, *object)) : std::nullopt;
  } catch (const base::Json::exception&) {
    base::fail(base::ErrorKind::damaged, "{}/{} is damaged, or is not ours", bucket.name(),
               key_of(number));
  }
}

std::optional<State> State::read_newest(Bucket& bucket, uint32_t known) {
  uint32_t newest = known;
  for (const Listed& object : bucket.list(std::string(kStateFolder), key_of(known))) {
    const auto number = static_cast<uint32_t>(
        base::parse_number(object.key.substr(kStateFolder.size()), 16).value_or(0));
    newest = object.key == key_of(number) ? std::max(newest, number) : newest;
  }
  return newest > known ? read(bucket, newest) : std::nullopt;
}

base::Bytes State::encode() const {
  base::Json fields{{"version", kStateVersion},
                    {"revisions", revisions},
                    {"disk", serves_a_disk},
                    {"writer", nullptr}};
  if (writer) {
    fields["writer"] = {{"host", writer->host},
                        {"boot", writer->boot},
                        {"process", writer->process},
                        {"token", writer->token}};
  }
  return base::to_bytes(base::bytes_of(base::json_text(fields)));
}

}  // namespace venti::s3
