#pragma once

#include <string>
#include <vector>

#include "base/log.h"
#include "base/net/buffer_pool.h"
#include "base/wait.h"
#include "venti/net/codec.h"
#include "venti/store.h"

namespace venti::net {

// What a server's connections share.
struct Service {
  Store& store;
  base::Log& log;
  bool read_only;
};

// Reads, writes or syncs that arrived together, and that one worker answers with one call to the
// store. Not thread-safe.
class Batch {
 public:
  // `requests` are all of one type, and their data lies in `memory`. `hold` may be null.
  Batch(const Service& service, std::shared_ptr<KeepList> keep_list, Version version,
        std::vector<Request> requests, base::Buffer memory)
      : service_(service),
        keep_list_(std::move(keep_list)),
        version_(version),
        requests_(std::move(requests)) {
    memory_.push_back(std::move(memory));
  }

  RequestType type() const { return requests_.front().type; }
  size_t size() const { return requests_.size(); }

  // Whether it writes a pin that lists all that its client needs.
  bool writes_a_pin() const;

  // Takes over the requests of a later batch of the same type and keep list.
  bool can_absorb(const Batch& later) const { return keep_list_ == later.keep_list_; }
  void absorb(Batch later);

  // Returns false unless it is a batch of reads that could be answered without waiting.
  bool try_run();

  // It may wait, and may be done again. Every failure becomes a reply.
  void run();

  // Of the last run.
  base::ByteView replies() const { return replies_; }
  bool missed_a_block() const { return missed_a_block_; }

 private:
  bool read(base::Wait wait);
  void write();
  void note_use(const BlockName& block);
  void answer_read(const Request& request, const BlockRead& block);
  void write_alone(const Request& request, const BlockWrite& block);
  void answer(const Request& request, base::ByteView payload);
  void refuse(const Request& request, std::string_view reason);
  void refuse_all(std::string_view reason);

  const Service& service_;
  std::shared_ptr<KeepList> keep_list_;
  Version version_;
  std::vector<Request> requests_;
  std::vector<base::Buffer> memory_;
  base::Bytes replies_;
  bool missed_a_block_ = false;
};

}  // namespace venti::net
