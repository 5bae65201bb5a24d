#pragma once

#include <deque>
#include <map>
#include <memory>
#include <set>

#include "base/net/connection.h"
#include "venti/net/batch.h"

namespace venti::net {

// The server's side of one connection. To the connection, a run of requests of one type is one
// message, so that whatever arrived together becomes one batch.
//
// Batches run side by side, yet a sync covers, and a read finds, every write that came before it.
class Session final : public base::Protocol {
 public:
  Session(base::Connection& connection, const Service& service);

  size_t message_size(base::ByteView start) const override;
  bool ready() const override { return stage_ != Stage::leaving && in_flight_ < kTagCount; }
  void handle(base::ByteView message) override;
  void abandon() override { abandoned_ = true; }

 private:
  enum class Stage { greeting, hello, serving, leaving };

  size_t header_size() const { return length_width(version_) + kBodyHeaderSize; }
  size_t run_size(base::ByteView start) const;
  void accept_greeting(base::ByteView line);
  void accept_hello(const Request& request);
  void refuse_oversized(base::ByteView header);
  void serve(base::ByteView frames);
  void queue_writes(Batch batch);
  void answer_at_once(const Request& request);
  void send(const Reply& reply);
  bool follows_a_write(uint64_t number) const;
  void start(uint64_t number, const std::shared_ptr<Batch>& batch);
  void finish(uint64_t number, const Batch& batch);
  void carry_on();

  base::Connection& connection_;
  const Service& service_;
  std::shared_ptr<KeepList> keep_list_ = service_.store.open_keep_list();
  Stage stage_ = Stage::greeting;
  Version version_ = Version::v02;
  size_t bytes_to_skip_ = 0;  // The rest of an oversized frame.
  size_t in_flight_ = 0;
  bool abandoned_ = false;

  // Batches are numbered in the order of arrival.
  uint64_t next_number_ = 0;
  std::set<uint64_t> unfinished_writes_;
  std::deque<std::pair<uint64_t, std::shared_ptr<Batch>>> queued_writes_;  // Not yet started.
  std::map<uint64_t, std::shared_ptr<Batch>> behind_writes_;
};

}  // namespace venti::net
