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
              .id = fields.value("id", uint64_t{0}),
              .is_swept = fields.value("swept", false),
              .age_seconds = object.age_seconds};
  if (const base::Json& writer = fields.at("writer"); !writer.is_null()) {
    state.writer = {writer.at("host"), writer.at("boot"), writer.at("process"), writer.at("token"),
                    writer.value("started", "")};
  }
  return state;
}

}  // namespace

std::string State::key_of(uint32_t number) {
  return fmt::format("{}{:08x}", kStateFolder, number);
}

State State::read(Bucket& bucket, uint32_t number) {
  const std::optional<Object> object = bucket.get(key_of(number), std::nullopt);
  if (!object) {
    base::fail(base::ErrorKind::unavailable, "{}/{} was there, and cannot be fetched",
               bucket.name(), key_of(number));
  }
  try {
    return decode_state(bucket, number, *object);
  } catch (const base::Json::exception&) {
    base::fail(base::ErrorKind::damaged, "{}/{} is damaged, or is not ours", bucket.name(),
               key_of(number));
  }
}

uint32_t State::newest_number(Bucket& bucket, uint32_t least) {
  uint32_t newest = 0;
  for (const Listed& object :
       bucket.list(std::string(kStateFolder), key_of(std::max(least, 1U) - 1))) {
    const auto number = static_cast<uint32_t>(
        base::parse_number(object.key.substr(kStateFolder.size()), 16).value_or(0));
    newest = object.key == key_of(number) ? std::max(newest, number) : newest;
  }
  return newest;
}

State State::read_newest(Bucket& bucket, uint32_t likely) {
  uint32_t newest = newest_number(bucket, likely);
  newest = newest == 0 && likely > 1 ? newest_number(bucket) : newest;
  return newest > 0 ? read(bucket, newest) : State{};
}

bool State::descends_from(const State& earlier, Bucket& bucket) const {
  if (earlier.number == number) {
    return earlier.id == id;
  }
  try {
    return earlier.id != 0 && earlier.number < number &&
           read(bucket, earlier.number).id == earlier.id;
  } catch (const base::Error&) {
    if (!bucket.trouble().empty()) {
      throw;
    }
    return false;
  }
}

base::Bytes State::encode() const {
  base::Json fields{{"version", kStateVersion}, {"revisions", revisions},
                    {"disk", serves_a_disk},    {"id", id},
                    {"swept", is_swept},        {"writer", nullptr}};
  if (writer) {
    fields["writer"] = {{"host", writer->host},
                        {"boot", writer->boot},
                        {"process", writer->process},
                        {"token", writer->token},
                        {"started", writer->started}};
  }
  return base::to_bytes(base::bytes_of(base::json_text(fields)));
}

}  // namespace venti::s3
