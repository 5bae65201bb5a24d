#include "fossil/disk/stored_configuration.h"

#include "base/text_file.h"
#include "fossil/disk/anchor.h"

namespace fossil {
namespace {

constexpr size_t kConfigurationSize = 1024;
constexpr std::string_view kConfigurationMagic = "fossil config\n";

}  // namespace

std::vector<std::string> stored_configuration(base::Device& device) {
  read_header(device);
  const base::Bytes block =
      device.read_bytes(kHeaderOffset - kConfigurationSize, kConfigurationSize);
  const std::string_view text =
      base::Reader(block, "the configuration").padded_string(block.size());
  if (!text.starts_with(kConfigurationMagic)) {
    return {};
  }
  return base::decode_lines(text.substr(kConfigurationMagic.size()), device.name());
}

void store_configuration(base::Device& device, const std::vector<std::string>& lines) {
  read_header(device);
  std::string text(kConfigurationMagic);
  for (const std::string& line : lines) {
    text += line + "\n";
  }
  if (text.size() >= kConfigurationSize) {
    base::fail(base::ErrorKind::too_large,
               "a disk holds at most {} bytes of commands; put the rest in a file, and store "
               "'. FILE'",
               kConfigurationSize - kConfigurationMagic.size() - 1);
  }
  if (text.find('\0') != std::string::npos) {
    base::fail(base::ErrorKind::invalid, "a command cannot hold a NUL");
  }
  text.resize(kConfigurationSize);
  device.write(kHeaderOffset - kConfigurationSize, base::bytes_of(text));
  device.barrier();
}

}  // namespace fossil
