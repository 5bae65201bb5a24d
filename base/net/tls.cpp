#include "base/net/tls.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <system_error>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "base/host.h"

namespace base {
namespace {

std::string credentials_directory() {
  if (const std::optional<std::string> named = environment_variable("FOSSILFS_TLS")) {
    return *named;
  }
  const std::string usual = environment_variable("HOME").value_or("") + "/.config";
  return environment_variable("XDG_CONFIG_HOME").value_or(usual) + "/fossilfs/tls";
}

// OpenSSL queues the errors of each thread, with the cause first.
std::string take_tls_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) {
    return std::generic_category().message(ERR_GET_REASON(code));
  }
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "the connection was lost";
}

std::string common_name(const X509* certificate) {
  const X509_NAME* subject = X509_get_subject_name(certificate);
  const int position = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  if (position < 0) {
    return "";
  }
  unsigned char* text = nullptr;
  const int length =
      ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, position)));
  std::string name(text_of({text, static_cast<size_t>(std::max(length, 0))}));
  OPENSSL_free(text);
  return name;
}

int descriptor_of(BIO* transport) {
  return *static_cast<const int*>(BIO_get_data(transport));
}

int transport_result(BIO* transport, ssize_t count, int direction) {
  BIO_clear_retry_flags(transport);
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
    BIO_set_flags(transport, direction | BIO_FLAGS_SHOULD_RETRY);
  }
  return static_cast<int>(count);
}

// OpenSSL's own transport for sockets would raise SIGPIPE, and wait if the socket does.
BIO_METHOD* make_transport_method() {
  BIO_METHOD* method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "socket");
  BIO_meth_set_read(method, [](BIO* transport, char* bytes, int size) {
    const ssize_t count = ::recv(descriptor_of(transport), bytes, size, MSG_DONTWAIT);
    BIO_set_flags(transport, count == 0 ? BIO_FLAGS_IN_EOF : 0);
    return transport_result(transport, count, BIO_FLAGS_READ);
  });
  BIO_meth_set_write(method, [](BIO* transport, const char* bytes, int size) {
    const ssize_t count =
        ::send(descriptor_of(transport), bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    return transport_result(transport, count, BIO_FLAGS_WRITE);
  });
  BIO_meth_set_ctrl(method, [](BIO* transport, int command, long /*number*/, void* /*data*/) {
    const bool has_ended = BIO_test_flags(transport, BIO_FLAGS_IN_EOF) != 0;
    return command == BIO_CTRL_FLUSH || (command == BIO_CTRL_EOF && has_ended) ? 1L : 0L;
  });
  return method;
}

}  // namespace

TlsCredentials TlsCredentials::load() {
  TlsCredentials credentials;
  credentials.context_.reset(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  SSL_CTX* context = credentials.context_.get();
  SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  // Every message has its length, so one that is cut short shows.
  SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF);

  const auto read = [&](const char* file, int (*use)(SSL_CTX*, const char*)) {
    const std::string path = credentials_directory() + "/" + file;
    if (use(context, path.c_str()) != 1) {
      fail(ErrorKind::invalid,
           "cannot use {} for TLS: {}; $FOSSILFS_TLS must name a directory with ca.pem, cert.pem "
           "and key.pem",
           path, take_tls_error());
    }
  };
  read("ca.pem", SSL_CTX_load_verify_file);
  read("cert.pem", SSL_CTX_use_certificate_chain_file);
  read("key.pem", [](SSL_CTX* into, const char* path) {
    return SSL_CTX_use_PrivateKey_file(into, path, SSL_FILETYPE_PEM);
  });
  return credentials;
}

std::string TlsCredentials::name() const {
  return common_name(SSL_CTX_get0_certificate(context_.get()));
}

TlsStream::TlsStream(const TlsCredentials& credentials, int descriptor, std::string name,
                     const std::optional<std::string>& host)
    : descriptor_(descriptor),
      name_(std::move(name)),
      session_(SSL_new(credentials.context_.get()), SSL_free) {
  static const BIO_METHOD* const method = make_transport_method();
  BIO* transport = BIO_new(method);
  BIO_set_data(transport, &descriptor_);
  BIO_set_init(transport, 1);
  SSL_set_bio(session_.get(), transport, transport);
  if (!host) {
    SSL_set_accept_state(session_.get());
    return;
  }
  // Or a user who is named like the server could stand in for it.
  SSL_set_hostflags(session_.get(), X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
  if (SSL_set1_host(session_.get(), host->c_str()) != 1) {
    fail(ErrorKind::usage, "no certificate can name the host '{}'", *host);
  }
  SSL_set_connect_state(session_.get());
}

int TlsStream::continue_handshake() {
  const Lock lock(mutex_);
  const int result = SSL_do_handshake(session_.get());
  return result == 1 ? 0 : events_after(result);
}

std::optional<size_t> TlsStream::try_receive(MutableByteView buffer) {
  const Lock lock(mutex_);
  size_t total = 0;
  while (total < buffer.size()) {
    size_t count = 0;
    if (SSL_read_ex(session_.get(), &buffer[total], buffer.size() - total, &count) == 1) {
      total += count;
    } else if (total > 0 || SSL_get_error(session_.get(), 0) == SSL_ERROR_ZERO_RETURN) {
      // Whatever stopped this call stops the next too.
      ERR_clear_error();
      break;
    } else {
      events_after(0);
      return std::nullopt;
    }
  }
  return total;
}

size_t TlsStream::try_send(std::span<const ByteView> parts) {
  const Lock lock(mutex_);
  size_t total = 0;
  for (ByteView part : parts) {
    while (!part.empty()) {
      size_t count = 0;
      if (SSL_write_ex(session_.get(), part.data(), part.size(), &count) != 1) {
        events_after(0);
        return total;
      }
      part = part.subspan(count);
      total += count;
    }
  }
  return total;
}

bool TlsStream::has_buffered_input() const {
  const Lock lock(mutex_);
  return SSL_pending(session_.get()) > 0;
}

std::string TlsStream::peer_name() const {
  const Lock lock(mutex_);
  return common_name(SSL_get0_peer_certificate(session_.get()));
}

// Throws unless the call that gave `result` has only to wait.
int TlsStream::events_after(int result) const {
  const int cause = SSL_get_error(session_.get(), result);
  if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_WANT_WRITE) {
    return cause == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
  }
  std::string reason = take_tls_error();
  if (const long verdict = SSL_get_verify_result(session_.get()); verdict != X509_V_OK) {
    reason = fmt::format("the other end's certificate is refused: {}",
                         X509_verify_cert_error_string(verdict));
  }
  fail(ErrorKind::unavailable, "TLS on {} failed: {}", name_, reason);
}

}  // namespace base
