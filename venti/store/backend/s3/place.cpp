#include "venti/store/backend/s3/place.h"

#include <algorithm>
#include <span>

#include "base/error.h"
#include "base/host.h"
#include "base/text.h"

namespace venti::s3 {
namespace {

std::optional<std::string> first_set(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    std::optional<std::string> value = base::environment_variable(name);
    // It would end up in a header.
    if (value && base::printable(*value) != *value) {
      base::fail(base::ErrorKind::usage, "${} has a line ending or another control character",
                 name);
    }
    if (value) {
      return value;
    }
  }
  return std::nullopt;
}

bool is_host_label(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '-' || letter == '.' || letter == '_';
  });
}

std::string url_of_bucket(const Place& place) {
  std::optional<std::string> endpoint = first_set({"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"});
  if (!endpoint) {
    // Amazon's certificate covers one more label, and so no name with a dot.
    return place.bucket.find('.') == std::string::npos
               ? fmt::format("https://{}.s3.{}.amazonaws.com", place.bucket, place.region)
               : fmt::format("https://s3.{}.amazonaws.com/{}", place.region, place.bucket);
  }
  const bool is_http = endpoint->starts_with("http://") || endpoint->starts_with("https://");
  if (!is_http || endpoint->find_first_of("@?# ") != std::string::npos) {
    base::fail(base::ErrorKind::usage,
               "$AWS_ENDPOINT_URL must be like https://host:port, with no user or password");
  }
  endpoint->erase(endpoint->find_last_not_of('/') + 1);
  return *endpoint + "/" + place.bucket;
}

}  // namespace

Place Place::parse(const std::string& text) {
  constexpr std::string_view kScheme = "s3://";
  const std::vector<std::string> names =
      base::split_path(text.starts_with(kScheme) ? text.substr(kScheme.size()) : "");
  const auto is_odd = [](const std::string& name) {
    return name == "." || name == ".." || base::printable(name) != name;
  };
  if (names.empty() || !is_host_label(names.front()) || std::ranges::any_of(names, is_odd)) {
    // Without the text, in case it has keys in it.
    base::fail(base::ErrorKind::usage, "a URL must be like s3://BUCKET/PREFIX");
  }
  Place place{std::string(kScheme) + names.front(), names.front(), ""};
  for (const std::string& name : std::span(names).subspan(1)) {
    place.name += "/" + name;
    place.prefix += name + "/";
  }
  return place;
}

Place Place::of(const std::string& text) {
  Place place = parse(text);
  place.region = first_set({"AWS_REGION", "AWS_DEFAULT_REGION"}).value_or("us-east-1");
  if (!is_host_label(place.region)) {
    base::fail(base::ErrorKind::usage, "$AWS_REGION must be like us-east-1");
  }
  place.url = url_of_bucket(place);
  const std::optional<std::string> key_id = first_set({"AWS_ACCESS_KEY_ID"});
  const std::optional<std::string> secret = first_set({"AWS_SECRET_ACCESS_KEY"});
  if (!key_id || !secret) {
    base::fail(base::ErrorKind::permission,
               "{} needs $AWS_ACCESS_KEY_ID and $AWS_SECRET_ACCESS_KEY", place.name);
  }
  place.credentials = {*key_id, *secret, first_set({"AWS_SESSION_TOKEN"})};
  place.authorities_file = first_set({"AWS_CA_BUNDLE"});
  return place;
}

}  // namespace venti::s3
