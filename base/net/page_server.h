#pragma once

#include <functional>
#include <string>

#include "base/net/message_server.h"

namespace base {

// Serves one page of text by HTTP, a request for each connection. The loop and the log must
// outlive it.
class PageServer {
 public:
  struct Page {
    std::string path;
    std::string content_type;
    std::function<std::string()> render;  // It may wait, and throw.
  };

  PageServer(EventLoop& loop, Log& log, const Address& address, Page page);

  const Address& address() const { return address_; }

 private:
  const Page page_;
  MessageServer server_;
  Address address_;
};

}  // namespace base
