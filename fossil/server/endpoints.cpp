#include "fossil/server/endpoints.h"

#include <filesystem>
#include <map>
#include <utility>

#include "base/host_file.h"
#include "base/text_file.h"
#include "console/words.h"

namespace fossil {
namespace {

using Services = std::map<std::string, venti::s3::Service>;

constexpr std::string_view kAmazon = "amazon";

Services read_services(const std::string& path) {
  Services services;
  if (!std::filesystem::exists(path)) {
    return services;
  }
  for (const std::string& line : base::read_lines(path)) {
    const console::Words words = console::split_words(line);
    if (words.size() == 3 && (words[1] == kAmazon || venti::s3::is_url(words[1]))) {
      services[words[0]] = {words[1] == kAmazon ? "" : words[1], words[2]};
    } else if (!words.empty()) {
      base::fail(base::ErrorKind::invalid, "each line of {} must be like: URL ENDPOINT REGION",
                 path);
    }
  }
  return services;
}

}  // namespace

venti::s3::Service remembered_service(const std::string& path, const std::string& bucket) {
  return read_services(path)[bucket];
}

void remember_service(const std::string& path, const std::string& bucket,
                      const venti::s3::Service& service) {
  Services services = read_services(path);
  if (std::exchange(services[bucket], service) == service) {
    return;
  }
  std::string text =
      "# Each bucket's endpoint and region, for when the AWS_ variables do not say.\n";
  for (const auto& [name, known] : services) {
    const std::string endpoint(known.endpoint.empty() ? kAmazon : known.endpoint);
    text += console::join_words(console::Words{name, endpoint, known.region}) + "\n";
  }
  base::replace_file(path, text);
  base::take_owner_from(std::filesystem::path(path).parent_path(), path);
}

}  // namespace fossil
