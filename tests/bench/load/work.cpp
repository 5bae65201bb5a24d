#include "tests/bench/load/work.h"

#include <cstring>
#include <fstream>
#include <random>
#include <stdexcept>

namespace load {

void Settings::set(const std::string& key, const std::string& value) {
  if (!values_.contains(key)) {
    throw std::runtime_error("unknown key " + key);
  }
  values_[key] = value;
}

std::string Settings::payload() const {
  std::string bytes(number("mib") << 20, '\0');
  if (!text("data").empty()) {
    std::ifstream file(text("data"), std::ios::binary);
    file.read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
    bytes.resize(file.gcount() / number("block") * number("block"));
    if (bytes.empty()) {
      throw std::runtime_error("cannot read " + text("data"));
    }
    return bytes;
  }
  std::mt19937_64 random(number("seed"));
  for (size_t offset = 0; offset < bytes.size(); offset += sizeof(uint64_t)) {
    const uint64_t word = random();
    std::memcpy(&bytes[offset], &word, sizeof word);
  }
  return bytes;
}

}  // namespace load
