#include "venti/net/remote_store.h"

#include "venti/net/channel.h"

namespace venti {
namespace {

// Waits until `done`, but fails if the server refuses a write or a sync first.
void await_writes(net::Channel& channel, const std::function<bool()>& done)
    REQUIRES(channel.mutex()) {
  channel.await([&]() REQUIRES(channel.mutex()) {
    if (done()) {
      return true;
    }
    if (const std::optional<base::Error>& refusal = channel.writes().refusal()) {
      throw base::Error(*refusal);
    }
    return false;
  });
}

void sync_writes(net::Channel& channel) REQUIRES(channel.mutex()) {
  net::WriteLog& writes = channel.writes();
  writes.retry();
  const uint64_t number = writes.request_sync();
  await_writes(channel, [&] { return writes.is_durable_below(number); });
}

// Brings what it can into `call`. Unsynced blocks come from memory, since the server may not have
// them yet.
void fetch(net::Channel& channel, const std::shared_ptr<net::ReadCall>& call) {
  const base::Lock lock(channel.mutex());
  channel.check_not_cancelled();
  for (size_t position = 0; position < call->blocks.size(); ++position) {
    BlockRead& block = call->blocks[position];
    if (const net::WriteLog::Block* held = channel.writes().find(block.score, block.type)) {
      block.bytes = held->bytes;
    } else if (block.score != kZeroScore) {
      call->unsent.push_back(position);
    }
  }
  call->unanswered = call->unsent.size();
  channel.pipeline().add(call);
  try {
    channel.await([&] { return call->unanswered == 0; });
  } catch (const base::Error&) {
    channel.pipeline().abandon(call);
    throw;
  }
}

}  // namespace

RemoteStore::RemoteStore(base::Address address, base::Log& log, RemoteStoreOptions options)
    : channel_(std::make_unique<net::Channel>(std::move(address), log, options)) {}

RemoteStore::~RemoteStore() = default;

void RemoteStore::connect() {
  const base::Lock lock(channel_->mutex());
  channel_->check_not_cancelled();
  channel_->await_link();
}

void RemoteStore::read_blocks(std::span<BlockRead> blocks) {
  const auto call = std::make_shared<net::ReadCall>();
  call->blocks.reserve(blocks.size());
  for (const BlockRead& block : blocks) {
    call->blocks.push_back({block.type, block.score});
  }
  std::optional<base::Error> interruption;
  try {
    fetch(*channel_, call);
  } catch (const base::Error& error) {
    interruption = error;
  }
  for (size_t position = 0; position < blocks.size(); ++position) {
    BlockRead& block = blocks[position];
    block = std::move(call->blocks[position]);
    if (block.error || Score::of(block.bytes) == block.score) {
      continue;
    }
    if (interruption && block.bytes.empty()) {
      block.error = interruption;
    } else {
      block.error.emplace(base::ErrorKind::damaged,
                          fmt::format("block {} is damaged: the Venti at {} sent other bytes",
                                      block.score.hex(), channel_->server()));
    }
    block.bytes.clear();
  }
}

void RemoteStore::write_blocks(std::span<const BlockWrite> blocks) {
  offered_bytes_ += total_size(blocks);
  const base::Lock lock(channel_->mutex());
  channel_->check_not_cancelled();
  net::WriteLog& writes = channel_->writes();
  if (writes.refusal()) {
    sync_writes(*channel_);
  }
  for (const BlockWrite& block : blocks) {
    if (block.bytes.size() > kMaxBlockSize) {
      base::fail(base::ErrorKind::too_large, "lump too large");
    }
    if (!block.bytes.empty()) {
      await_writes(*channel_, [&] { return !writes.is_full(); });
      writes.add(block);
    }
  }
  const uint64_t number = writes.next_number();
  await_writes(*channel_, [&] { return writes.is_sent_below(number); });
  writes.throw_clashes();
}

void RemoteStore::sync() {
  const base::Lock lock(channel_->mutex());
  channel_->check_not_cancelled();
  sync_writes(*channel_);
  channel_->writes().throw_clashes();
}

StoreStatistics RemoteStore::statistics() const {
  return {.reachable = channel_->is_reachable(),
          .disconnects = channel_->disconnects(),
          .offered_bytes = offered_bytes_};
}

void RemoteStore::cancel() {
  channel_->cancel();
}

}  // namespace venti
