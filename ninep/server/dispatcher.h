#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "base/log.h"
#include "base/net/connection.h"
#include "ninep/server/change_feed.h"
#include "ninep/server/limits.h"
#include "ninep/server/monitor.h"
#include "ninep/server/session.h"

namespace ninep {

// Takes one connection's requests to its session: at once if they need not wait, and else by way
// of a worker. It owns the tags and flushing, and it is where errors become replies.
//
// It lives on the connection's loop thread. A worker touches only its job, and `watcher_`.
class Dispatcher final : public base::Protocol {
 public:
  Dispatcher(base::Connection& connection, std::shared_ptr<Service> service, const Limits& limits,
             ListenOptions options, std::shared_ptr<LockTable> locks,
             std::shared_ptr<ChangeFeed> changes, Monitor& monitor, base::Log& log);
  ~Dispatcher() override { --monitor_.connections; }

  size_t message_size(base::ByteView start) const override;
  bool ready() const override;
  void handle(base::ByteView message) override;
  void abandon() override;

 private:
  // A request that has to wait.
  struct Job {
    uint16_t tag;
    Operation operation;
    Monitor::Clock::time_point arrival;
    base::Buffer buffer;  // The data of a write, or the reply to a read.
    std::optional<Reply> reply{};
    std::vector<uint16_t> flush_tags{};  // To be answered after it, in this order.
    std::atomic<bool> cancelled = false;
  };

  struct Reset {
    uint16_t tag;
    Tversion request;
  };

  void dispatch(uint16_t tag, Request request);
  void start(uint16_t tag, Operation operation);
  void answer_watch();
  void defer(uint16_t tag, Operation operation, Monitor::Clock::time_point arrival,
             base::Buffer buffer);
  std::optional<Reply> attempt(Operation& operation, base::Wait wait);
  size_t& bytes_waiting_like(const Operation& operation);
  Reply refusal(const base::Error& error) const;
  void finish(std::list<Job>::iterator job);
  void count(const Operation& operation, const Reply& reply, Monitor::Clock::time_point arrival);
  void flush(uint16_t tag, uint16_t old_tag);
  void cancel(Job& job);
  void release_tags(const Job& job);
  void reset_if_quiet();
  void send(uint16_t tag, const Reply& reply, base::Buffer buffer = {});

  base::Connection& connection_;
  const std::shared_ptr<Service> service_;
  const Limits limits_;
  Monitor& monitor_;
  base::Log& log_;
  Session session_;
  Watcher watcher_;
  std::optional<uint16_t> watch_tag_;  // Of a Twatch that waits, which takes no worker.
  std::list<Job> jobs_;
  std::unordered_map<uint16_t, Job*> job_of_tag_;  // A flush's tag leads to the job that it awaits.
  size_t waiting_bytes_ = 0;
  size_t waiting_read_bytes_ = 0;
  std::optional<Reset> reset_;  // A Tversion that waits for the jobs to end.
  base::Bytes head_;
};

}  // namespace ninep
