#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace load {

// The key=value words of the command line, as they stand at one step.
class Settings {
 public:
  void set(const std::string& key, const std::string& value);
  const std::string& text(const std::string& key) const { return values_.at(key); }
  size_t number(const std::string& key) const { return std::stoull(text(key)); }

  // The bytes to write, or to expect.
  std::string payload() const;

 private:
  std::map<std::string, std::string> values_{
      {"aname", ""},     {"block", "8192"},  {"clients", "1"},        {"data", ""},
      {"depth", "8"},    {"files", "10000"}, {"mib", "256"},          {"msize", "1048576"},
      {"perdir", "100"}, {"seed", "1"},      {"version", "9P2000.L"}, {"uname", "adm"}};
};

// One step, prepared so that running it does nothing but talk to the server.
struct Work {
  double amount;
  std::string unit;
  std::function<void()> run;
};

class Client {
 public:
  virtual ~Client() = default;
  virtual Work prepare(const std::string& step, const Settings& settings) = 0;
};

inline double mebibytes(std::string_view bytes) {
  return static_cast<double>(bytes.size()) / (1 << 20);
}

}  // namespace load
