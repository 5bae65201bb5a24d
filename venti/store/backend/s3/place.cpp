#include "venti/store/backend/s3/place.h"

#include <algorithm>
#include <array>
#include <map>
#include <span>
#include <sstream>

#include "base/error.h"
#include "base/host.h"
#include "base/text.h"

namespace venti::s3 {
namespace {

using Options = std::map<std::string, std::string>;

constexpr auto kOptionNames = std::to_array<std::string_view>({"endpoint", "region", "profile"});

// A prefix may have a question mark too.
size_t start_of_options(const std::string& text) {
  size_t start = text.size();
  for (const std::string_view name : kOptionNames) {
    start = std::min(start, text.find(fmt::format("?{}=", name)));
  }
  return start;
}

Options parse_options(const std::string& text) {
  Options options;
  std::istringstream all(text.empty() ? "" : text.substr(1));
  for (std::string option; std::getline(all, option, '&');) {
    const std::string name = option.substr(0, option.find('='));
    if (std::ranges::count(kOptionNames, name) == 0 || option.size() < name.size() + 2 ||
        base::printable(option) != option) {
      base::fail(base::ErrorKind::usage,
                 "a URL's options are like ?endpoint=https://host&region=NAME&profile=NAME");
    }
    options[name] = option.substr(name.size() + 1);
  }
  return options;
}

std::optional<std::string> setting(const Options& options, const std::string& option,
                                   std::initializer_list<const char*> variables) {
  return options.contains(option) ? options.at(option) : first_set(variables);
}

bool is_host_label(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '-' || letter == '.' || letter == '_';
  });
}

std::string checked_endpoint(std::string endpoint) {
  const bool is_http = endpoint.starts_with("http://") || endpoint.starts_with("https://");
  endpoint.erase(endpoint.find_last_not_of('/') + 1);
  if (!is_http || endpoint.find_first_of("@?# ") != std::string::npos || endpoint.ends_with(':')) {
    base::fail(base::ErrorKind::usage,
               "$AWS_ENDPOINT_URL, or endpoint=, must be like https://host:port, with no user or "
               "password");
  }
  return endpoint;
}

Service service_for(const Options& options, const Service& remembered) {
  const auto endpoint = setting(options, "endpoint", {"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"});
  Service service{endpoint ? checked_endpoint(*endpoint) : remembered.endpoint};
  const bool is_known = service.endpoint == remembered.endpoint && !remembered.region.empty();
  service.region = setting(options, "region", {"AWS_REGION", "AWS_DEFAULT_REGION"})
                       .value_or(is_known ? remembered.region : "us-east-1");
  if (!is_host_label(service.region)) {
    base::fail(base::ErrorKind::usage, "$AWS_REGION, or region=, must be like us-east-1");
  }
  return service;
}

std::string url_of_bucket(const std::string& bucket, const Service& service) {
  if (!service.endpoint.empty()) {
    return service.endpoint + "/" + bucket;
  }
  // Amazon's certificate covers one more label, and so no name with a dot.
  return bucket.find('.') == std::string::npos
             ? fmt::format("https://{}.s3.{}.amazonaws.com", bucket, service.region)
             : fmt::format("https://s3.{}.amazonaws.com/{}", service.region, bucket);
}

void find_credentials(const Options& options, Place& place) {
  const std::optional<std::string> key_id = first_set({"AWS_ACCESS_KEY_ID"});
  const std::optional<std::string> secret = first_set({"AWS_SECRET_ACCESS_KEY"});
  const std::optional<std::string> file = base::environment_variable("AWS_SHARED_CREDENTIALS_FILE");
  if (key_id && secret && !options.contains("profile")) {
    place.credentials = {*key_id, *secret, first_set({"AWS_SESSION_TOKEN"})};
    return;
  }
  if (!file) {
    base::fail(
        base::ErrorKind::permission, "{} needs {}$AWS_SHARED_CREDENTIALS_FILE", place.name,
        options.contains("profile") ? "" : "$AWS_ACCESS_KEY_ID and $AWS_SECRET_ACCESS_KEY, or ");
  }
  place.profile = {*file, setting(options, "profile", {"AWS_PROFILE"}).value_or("default")};
  place.credentials = place.profile->read();
}

}  // namespace

Place Place::parse(const std::string& whole) {
  const std::string text = whole.substr(0, start_of_options(whole));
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
  Place place{std::string(kScheme) + names.front(), names.front(), "", whole.substr(text.size())};
  if (const Options options = parse_options(place.options); options.contains("endpoint")) {
    checked_endpoint(options.at("endpoint"));
  }
  for (const std::string& name : std::span(names).subspan(1)) {
    place.name += "/" + name;
    place.prefix += name + "/";
  }
  return place;
}

Place Place::of(const std::string& text, const Service& remembered) {
  Place place = parse(text);
  const Options options = parse_options(place.options);
  place.service = service_for(options, remembered);
  place.url = url_of_bucket(place.bucket, place.service);
  find_credentials(options, place);
  place.authorities_file = first_set({"AWS_CA_BUNDLE"});
  return place;
}

}  // namespace venti::s3
