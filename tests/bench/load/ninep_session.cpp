#include "tests/bench/load/ninep_session.h"

#include <fcntl.h>
#include <unistd.h>

#include <stdexcept>
#include <system_error>

namespace load {
namespace {

constexpr uint8_t kRlerror = 7;
constexpr uint8_t kTlopen = 12;
constexpr uint8_t kTlcreate = 14;
constexpr uint8_t kTgetattr = 24;
constexpr uint8_t kTreaddir = 40;
constexpr uint8_t kTfsync = 50;
constexpr uint8_t kTmkdir = 72;
constexpr uint8_t kTversion = 100;
constexpr uint8_t kTattach = 104;
constexpr uint8_t kRerror = 107;
constexpr uint8_t kTwalk = 110;
constexpr uint8_t kTopen = 112;
constexpr uint8_t kTcreate = 114;
constexpr uint8_t kTread = 116;
constexpr uint8_t kTwrite = 118;
constexpr uint8_t kTclunk = 120;
constexpr uint8_t kTstat = 124;
constexpr uint8_t kTwstat = 126;

constexpr size_t kIoHeaderSize = 24;

std::string root_fid() {
  return little(0, 4);
}

std::string fid() {
  return little(1, 4);
}

std::string counted(const std::string& text) {
  return little(text.size(), 2) + text;
}

}  // namespace

NinepSession::NinepSession(const std::string& address, const Settings& settings)
    : socket_(address), is_posix_(settings.text("version") == "9P2000.L") {
  const std::string& version = settings.text("version");
  const std::string_view reply =
      call(kTversion, little(settings.number("msize"), 4) + counted(version));
  if (reply.substr(6) != version) {
    throw std::runtime_error("the server speaks " + std::string(reply.substr(6)));
  }
  message_size_ = from_little(reply, 0, 4);
  call(kTattach, root_fid() + little(UINT32_MAX, 4) + counted(settings.text("uname")) +
                     counted(settings.text("aname")) + (is_posix_ ? little(::getuid(), 4) : ""));
}

void NinepSession::send(uint8_t type, size_t tag, const std::string& body, std::string_view data) {
  const size_t size = 7 + body.size() + data.size();
  socket_.send(little(size, 4) + little(type, 1) + little(tag, 2) + body, data);
}

Reply NinepSession::receive() {
  const std::string_view message = socket_.receive(from_little(socket_.receive(4), 0, 4) - 4);
  if (message[0] == kRerror) {
    throw std::runtime_error("Rerror: " + std::string(message.substr(5)));
  }
  if (message[0] == kRlerror) {
    throw std::system_error(static_cast<int>(from_little(message, 3, 4)), std::generic_category());
  }
  return {from_little(message, 1, 2), message.substr(3)};
}

std::string_view NinepSession::call(uint8_t type, const std::string& body) {
  send(type, type == kTversion ? UINT16_MAX : 0, body);
  return receive().body;
}

void NinepSession::walk(const std::vector<std::string>& path) {
  std::string body = root_fid() + fid() + little(path.size(), 2);
  for (const std::string& name : path) {
    body += counted(name);
  }
  if (from_little(call(kTwalk, body), 0, 2) != path.size()) {
    throw std::runtime_error("no file " + path.back());
  }
}

void NinepSession::clunk() {
  call(kTclunk, fid());
}

void NinepSession::open() {
  if (is_posix_) {
    call(kTlopen, fid() + little(O_RDONLY, 4));
  } else {
    call(kTopen, fid() + little(0, 1));
  }
}

void NinepSession::create(const std::string& name) {
  if (is_posix_) {
    call(kTlcreate, fid() + counted(name) + little(O_WRONLY | O_CREAT, 4) + little(0644, 4) +
                        little(::getgid(), 4));
  } else {
    call(kTcreate, fid() + counted(name) + little(0644, 4) + little(1, 1));
  }
}

void NinepSession::make_directory(const std::string& name) {
  if (is_posix_) {
    call(kTmkdir, fid() + counted(name) + little(0755, 4) + little(::getgid(), 4));
  } else {
    call(kTcreate, fid() + counted(name) + little(0x8000'0000 | 0755, 4) + little(0, 1));
  }
}

void NinepSession::stat() {
  if (is_posix_) {
    call(kTgetattr, fid() + little(0x7ff, 8));
  } else {
    call(kTstat, fid());
  }
}

void NinepSession::sync() {
  if (is_posix_) {
    call(kTfsync, fid() + little(0, 4));
  } else {
    const std::string no_change = std::string(39, '\xff') + std::string(8, '\0');
    call(kTwstat, fid() + counted(counted(no_change)));
  }
}

size_t NinepSession::list() {
  size_t names = 0;
  for (uint64_t offset = 0;;) {
    const std::string range = little(offset, 8) + little(message_size_ - kIoHeaderSize, 4);
    std::string_view data = call(is_posix_ ? kTreaddir : kTread, fid() + range).substr(4);
    if (data.empty()) {
      return names;
    }
    while (!data.empty()) {
      const size_t size = is_posix_ ? 24 + from_little(data, 22, 2) : 2 + from_little(data, 0, 2);
      offset = is_posix_ ? from_little(data, 13, 8) : offset + size;
      names += is_posix_ && data[24] == '.' ? 0 : 1;
      data.remove_prefix(size);
    }
  }
}

void NinepSession::write(std::string_view bytes, size_t depth) {
  transfer(kTwrite, bytes, depth);
}

void NinepSession::read_and_compare(std::string_view bytes, size_t depth) {
  transfer(kTread, bytes, depth);
}

void NinepSession::transfer(uint8_t type, std::string_view bytes, size_t depth) {
  const size_t unit = (message_size_ - kIoHeaderSize) / 4096 * 4096;
  const auto piece = [&](size_t item) { return bytes.substr(item * unit, unit); };
  const auto ask = [&](size_t tag, size_t item) {
    const std::string body = fid() + little(item * unit, 8) + little(piece(item).size(), 4);
    send(type, tag, body, type == kTwrite ? piece(item) : "");
  };
  const auto check = [&](size_t item, std::string_view body) {
    if (from_little(body, 0, 4) != piece(item).size() ||
        (type == kTread && body.substr(4) != piece(item))) {
      throw std::runtime_error("short or wrong bytes at " + std::to_string(item * unit));
    }
  };
  Pipeline{ask, [this] { return receive(); }, check}.run((bytes.size() + unit - 1) / unit, depth);
}

}  // namespace load
