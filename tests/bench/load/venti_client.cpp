#include <algorithm>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

#include "tests/bench/load/clients.h"
#include "tests/bench/load/wire.h"

namespace load {
namespace {

constexpr uint8_t kVtRerror = 1;
constexpr uint8_t kVtThello = 4;
constexpr uint8_t kVtTread = 12;
constexpr uint8_t kVtTwrite = 14;
constexpr uint8_t kVtTsync = 16;
constexpr uint8_t kVtDataType = 13;

class VentiClient final : public Client {
 public:
  explicit VentiClient(const std::string& address) : socket_(address) {
    socket_.send("venti-02-load\n");
    while (socket_.receive(1) != "\n") {
    }
    send(kVtThello, 0, big(2, 2) + "02" + big(4, 2) + "load" + big(0, 3));
    receive();
  }

  Work prepare(const std::string& step, const Settings& settings) override {
    payload_ = settings.payload();
    block_size_ = settings.number("block");
    depth_ = settings.number("depth");
    order_.resize(payload_.size() / block_size_);
    std::iota(order_.begin(), order_.end(), 0);
    if (step == "write" || step == "dup") {
      scores_.resize(order_.size());
      return {mebibytes(payload_), "MiB/s", [this] { write(); }};
    }
    if (step != "read" && step != "randread") {
      throw std::runtime_error("unknown step " + step);
    }
    if (scores_.size() != order_.size()) {
      throw std::runtime_error(step + " needs a write or dup step before it");
    }
    if (step == "randread") {
      std::ranges::shuffle(order_, std::mt19937_64(settings.number("seed")));
    }
    return {mebibytes(payload_), "MiB/s", [this] { read(); }};
  }

 private:
  std::string_view block(size_t item) const {
    return std::string_view(payload_).substr(order_[item] * block_size_, block_size_);
  }

  void write() {
    const auto ask = [this](size_t tag, size_t item) {
      send(kVtTwrite, tag, big(kVtDataType, 1) + big(0, 3), block(item));
    };
    const auto keep = [this](size_t item, std::string_view score) { scores_[item] = score; };
    Pipeline{ask, [this] { return receive(); }, keep}.run(order_.size(), depth_);
    send(kVtTsync, 0, "");
    receive();
  }

  void read() {
    const auto ask = [this](size_t tag, size_t item) {
      const std::string& score = scores_[order_[item]];
      send(kVtTread, tag, score + big(kVtDataType, 1) + big(0, 1) + big(block_size_, 2));
    };
    const auto compare = [this](size_t item, std::string_view bytes) {
      if (bytes != block(item)) {
        throw std::runtime_error("wrong bytes in block " + std::to_string(order_[item]));
      }
    };
    Pipeline{ask, [this] { return receive(); }, compare}.run(order_.size(), depth_);
  }

  void send(uint8_t type, size_t tag, const std::string& body, std::string_view data = {}) {
    socket_.send(big(2 + body.size() + data.size(), 2) + big(type, 1) + big(tag, 1) + body, data);
  }

  Reply receive() {
    const std::string_view length = socket_.receive(2);
    const std::string_view message =
        socket_.receive(from_little(length, 0, 1) << 8 | from_little(length, 1, 1));
    if (message[0] == kVtRerror) {
      throw std::runtime_error("Rerror: " + std::string(message.substr(4)));
    }
    return {from_little(message, 1, 1), message.substr(2)};
  }

  Socket socket_;
  std::string payload_;
  size_t block_size_ = 0;
  size_t depth_ = 0;
  std::vector<size_t> order_;
  std::vector<std::string> scores_;
};

}  // namespace

std::unique_ptr<Client> venti_client(const std::string& address) {
  return std::make_unique<VentiClient>(address);
}

}  // namespace load
