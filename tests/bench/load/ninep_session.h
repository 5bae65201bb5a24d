#pragma once

#include <string>
#include <vector>

#include "tests/bench/load/wire.h"
#include "tests/bench/load/work.h"

namespace load {

// A connection in 9P2000 or 9P2000.L, with one fid besides the root. Errors are thrown.
class NinepSession {
 public:
  NinepSession(const std::string& address, const Settings& settings);

  void walk(const std::vector<std::string>& path);
  void clunk();
  void open();
  void create(const std::string& name);
  void make_directory(const std::string& name);
  void stat();
  void sync();
  // Returns the number of names in the open directory.
  size_t list();

  // Both keep `depth` requests in flight.
  void write(std::string_view bytes, size_t depth);
  void read_and_compare(std::string_view bytes, size_t depth);

 private:
  void send(uint8_t type, size_t tag, const std::string& body, std::string_view data = {});
  Reply receive();
  std::string_view call(uint8_t type, const std::string& body);
  void transfer(uint8_t type, std::string_view bytes, size_t depth);

  Socket socket_;
  bool is_posix_;
  size_t message_size_ = 0;
};

}  // namespace load
