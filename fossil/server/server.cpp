#include "fossil/server/server.h"

#include "venti/store/engine/folder.h"

namespace fossil {

Server::Server(DataDirectory directory, ServerOptions options, const base::Clock& clock,
               base::Log& log)
    : directory_(std::move(directory)),
      options_(std::move(options)),
      clock_(clock),
      log_(log),
      started_seconds_(clock.now_seconds()),
      loop_(options_.threads),
      stores_(directory_, clock, log, options_.storage, options_.index_memory_bytes),
      listeners_(loop_, log),
      file_systems_(directory_, stores_, listeners_, clock, log, options_.storage) {
  consoles_.set_context({std::string(kMainName)});
}

void Server::stop_after(const std::function<void()>& work) {
  try {
    work();
  } catch (const base::Error&) {
    try {
      stop();
    } catch (const base::Error& later) {
      log_.error(later.what());
    }
    throw;
  }
  stop();
}

void Server::note_start_failure(std::string error) {
  const base::Lock lock(mutex_);
  start_failures_.push_back(std::move(error));
}

std::vector<std::string> Server::start_failures() {
  const base::Lock lock(mutex_);
  return start_failures_;
}

void Server::serve_own_store() {
  const base::Lock lock(mutex_);
  venti::OwnStore* store = stores_.opened(options_.storage.venti);
  store = store != nullptr ? store : stores_.opened(std::string(kEmbeddedVenti));
  if (store != nullptr && !venti_server_) {
    venti::engine::make_host_folder(directory_.venti());
    venti_server_.emplace(loop_, log_, *store, options_.storage.read_only);
    venti_server_->listen(directory_.venti_socket());
  }
}

void Server::stop() {
  hang_up();
  file_systems_.close_all();
}

void Server::hang_up() {
  // First, since commands and clients may be waiting for an archive, for Venti or for `unhalt`.
  file_systems_.interrupt();
  consoles_.stop();
  listeners_.server().stop();
  const base::Lock lock(mutex_);
  venti_server_.reset();
}

}  // namespace fossil
