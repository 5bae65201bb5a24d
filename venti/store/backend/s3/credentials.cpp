#include "venti/store/backend/s3/credentials.h"

#include <algorithm>
#include <map>

#include "base/error.h"
#include "base/host.h"
#include "base/text.h"
#include "base/text_file.h"

namespace venti::s3 {
namespace {

std::string stripped(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(" \t") + 1));
}

std::string in_lower_case(std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  return text;
}

// No key has a space, so one begins a comment.
std::string value_in(std::string_view text) {
  const std::string value = stripped(text);
  return value.substr(0, value.find_first_of(" \t"));
}

std::map<std::string, std::string> section_of(const Profile& profile) {
  std::map<std::string, std::string> settings;
  bool is_inside = false;
  for (const std::string& raw : base::read_lines(profile.path)) {
    const std::string line = stripped(raw);
    const size_t equals = line.find('=');
    if (line.starts_with('[')) {
      is_inside = stripped(line.substr(1, line.find(']') - 1)) == profile.name;
    } else if (is_inside && equals != std::string::npos) {
      settings[in_lower_case(stripped(line.substr(0, equals)))] = value_in(line.substr(equals + 1));
    }
  }
  std::erase_if(settings, [](const auto& setting) {
    return setting.second.empty() || base::printable(setting.second) != setting.second;
  });
  return settings;
}

}  // namespace

Credentials Profile::read() const {
  std::map<std::string, std::string> settings;
  try {
    settings = section_of(*this);
  } catch (const base::Error& error) {
    base::fail(base::ErrorKind::permission, "$AWS_SHARED_CREDENTIALS_FILE: {}", error.what());
  }
  if (!settings.contains("aws_access_key_id") || !settings.contains("aws_secret_access_key")) {
    base::fail(base::ErrorKind::permission,
               "{} has no [{}] with aws_access_key_id and aws_secret_access_key", path, name);
  }
  Credentials credentials{settings["aws_access_key_id"], settings["aws_secret_access_key"]};
  if (settings.contains("aws_session_token")) {
    credentials.session_token = settings["aws_session_token"];
  }
  return credentials;
}

std::optional<std::string> first_set(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    std::optional<std::string> value = base::environment_variable(name);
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

}  // namespace venti::s3
