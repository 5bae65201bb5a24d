#pragma once

#include <string>

#include <nlohmann/json.hpp>

namespace base {

using Json = nlohmann::ordered_json;

// One line of ASCII. Bytes that are not UTF-8 become U+FFFD.
inline std::string json_text(const Json& value) {
  return value.dump(-1, ' ', true, Json::error_handler_t::replace) + "\n";
}

}  // namespace base
