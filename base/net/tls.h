#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/bytes.h"
#include "base/mutex.h"

struct ssl_st;
struct ssl_ctx_st;

namespace base {

// What one end of a TLS connection shows, and whom it believes: cert.pem, key.pem and ca.pem in
// $FOSSILFS_TLS, or else in fossilfs/tls under the XDG configuration directory. Thread-safe.
class TlsCredentials {
 public:
  static TlsCredentials load();

  // The common name of our own certificate.
  std::string name() const;

 private:
  friend class TlsStream;

  std::shared_ptr<ssl_ctx_st> context_;
};

// TLS 1.3 over a connected socket, with a certificate required of both ends. No call waits, and
// failures throw `unavailable`. Thread-safe.
class TlsStream {
 public:
  // A client gives the `host` that the server's certificate must name; a server gives none.
  TlsStream(const TlsCredentials& credentials, int descriptor, std::string name,
            const std::optional<std::string>& host);

  // Returns the events of poll(2) to wait for, or zero once it is complete.
  int continue_handshake();

  // As Socket's. Bytes that `try_send` did not take must be the next that it is offered.
  std::optional<size_t> try_receive(MutableByteView buffer);
  size_t try_send(std::span<const ByteView> parts);
  bool has_buffered_input() const;

  // The common name of the other end's certificate.
  std::string peer_name() const;

 private:
  int events_after(int result) const REQUIRES(mutex_);

  int descriptor_;
  const std::string name_;
  mutable Mutex mutex_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_ GUARDED_BY(mutex_);
};

}  // namespace base
