#include "base/net/page_server.h"

#include <sstream>
#include <utility>

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

namespace base {
namespace {

namespace http = boost::beast::http;

using HttpRequest = http::request_parser<http::string_body>;
using HttpResponse = http::response<http::string_body>;

constexpr size_t kLongestRequest = 16 * kKiB;
constexpr size_t kMostPageClients = 64;

// Returns `need_more` until the header is whole. A first line without a version, as people type it
// into nc, is taken too.
boost::beast::error_code parse_header(std::string text, HttpRequest& request) {
  const std::string_view line = std::string_view(text).substr(0, text.find("\r\n"));
  if (line.size() < text.size() && line.find(' ') == line.rfind(' ')) {
    text.insert(line.size(), " HTTP/1.0");
  }
  boost::beast::error_code error;
  request.header_limit(2 * kLongestRequest);
  request.put(boost::asio::buffer(text), error);
  return error;
}

HttpResponse text_response(http::status status, std::string body,
                           const std::string& type = "text/plain") {
  HttpResponse response;
  response.result(status);
  response.set(http::field::content_type, type);
  response.keep_alive(false);
  response.body() = std::move(body);
  response.prepare_payload();
  return response;
}

HttpResponse respond(const PageServer::Page& page, const std::string& text) {
  HttpRequest request;
  if (const boost::beast::error_code error = parse_header(text, request)) {
    return text_response(http::status::bad_request, error.message() + "\n");
  }
  if (request.get().method() != http::verb::get) {
    return text_response(http::status::method_not_allowed, "Only GET works here\n");
  }
  const std::string target(request.get().target());
  if (target.substr(0, target.find('?')) != page.path) {
    return text_response(http::status::not_found, "Try " + page.path + "\n");
  }
  try {
    return text_response(http::status::ok, page.render(), page.content_type);
  } catch (const std::exception& error) {
    return text_response(http::status::internal_server_error, error.what());
  }
}

class PageProtocol final : public Protocol {
 public:
  PageProtocol(Connection& connection, const PageServer::Page& page)
      : connection_(connection), page_(page) {}

  size_t message_size(ByteView start) const override {
    if (start.size() > kLongestRequest) {
      fail(ErrorKind::too_large, "the request is too long");
    }
    HttpRequest request;
    const bool is_whole =
        !asked_ && !start.empty() &&
        parse_header(std::string(text_of(start)), request) != http::error::need_more;
    return is_whole ? start.size() : start.size() + 1;
  }

  bool ready() const override { return true; }

  void handle(ByteView message) override {
    asked_ = true;
    connection_.close_when_done();
    connection_.offload(
        [this, request = std::string(text_of(message))] { response_ << respond(page_, request); },
        [this] { connection_.send(bytes_of(response_.view())); });
  }

  void abandon() override {}

 private:
  Connection& connection_;
  const PageServer::Page& page_;
  bool asked_ = false;
  std::ostringstream response_;
};

}  // namespace

PageServer::PageServer(EventLoop& loop, Log& log, const Address& address, Page page)
    : page_(std::move(page)),
      server_(loop, log, kMostPageClients, 1),
      address_(server_.listen(address, [this](Connection& connection) {
        return std::make_unique<PageProtocol>(connection, page_);
      })) {}

}  // namespace base
