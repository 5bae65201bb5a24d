#include "base/net/page_server.h"

namespace base {
namespace {

constexpr size_t kLongestRequest = 16 * kKiB;
constexpr size_t kMostPageClients = 64;

std::string http_response(std::string_view status, std::string_view type, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{}",
      status, type, body.size(), body);
}

std::string respond(const PageServer::Page& page, std::string_view request) {
  constexpr std::string_view kMethod = "GET ";
  if (!request.starts_with(kMethod)) {
    return http_response("405 Method Not Allowed", "text/plain", "Only GET works here\n");
  }
  request.remove_prefix(kMethod.size());
  if (request.substr(0, request.find_first_of(" ?\r\n")) != page.path) {
    return http_response("404 Not Found", "text/plain", "Try " + page.path + "\n");
  }
  try {
    return http_response("200 OK", page.content_type, page.render());
  } catch (const std::exception& error) {
    return http_response("500 Internal Server Error", "text/plain", error.what());
  }
}

class PageProtocol final : public Protocol {
 public:
  PageProtocol(Connection& connection, const PageServer::Page& page)
      : connection_(connection), page_(page) {}

  size_t message_size(ByteView start) const override {
    constexpr std::string_view kBlankLine = "\r\n\r\n";
    if (start.size() > kLongestRequest) {
      fail(ErrorKind::too_large, "the request is too long");
    }
    const size_t end = text_of(start).find(kBlankLine);
    return end == std::string_view::npos || asked_ ? start.size() + 1 : end + kBlankLine.size();
  }

  bool ready() const override { return true; }

  void handle(ByteView message) override {
    asked_ = true;
    connection_.close_when_done();
    connection_.offload(
        [this, request = std::string(text_of(message))] { response_ = respond(page_, request); },
        [this] { connection_.send(bytes_of(response_)); });
  }

  void abandon() override {}

 private:
  Connection& connection_;
  const PageServer::Page& page_;
  bool asked_ = false;
  std::string response_;
};

}  // namespace

PageServer::PageServer(EventLoop& loop, Log& log, const Address& address, Page page)
    : page_(std::move(page)),
      server_(loop, log, kMostPageClients, 1),
      address_(server_.listen(address, [this](Connection& connection) {
        return std::make_unique<PageProtocol>(connection, page_);
      })) {}

}  // namespace base
