#include "venti/net/pipeline.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"

namespace venti::net {

Pipeline::Pipeline(std::string server, WriteLog& writes)
    : server_(std::move(server)), writes_(writes), free_tags_(kTagCount) {
  std::iota(free_tags_.rbegin(), free_tags_.rend(), uint8_t{0});
}

void Pipeline::add(const std::shared_ptr<ReadCall>& call) {
  if (!call->unsent.empty()) {
    readers_.push_back(call);
  }
}

void Pipeline::abandon(const std::shared_ptr<ReadCall>& call) {
  call->abandoned = true;
  std::erase(readers_, call);
}

std::optional<Request> Pipeline::next_request() {
  if (free_tags_.empty()) {
    return std::nullopt;
  }
  std::optional<Request> request = next_sync();
  for (int tries = 0; tries < 2 && !request; ++tries) {
    reads_go_next_ = !reads_go_next_;
    request = reads_go_next_ ? next_read() : next_write();
  }
  return request;
}

std::optional<Request> Pipeline::next_sync() {
  const std::optional<uint64_t> below = writes_.due_sync();
  if (syncing_ || !below) {
    return std::nullopt;
  }
  syncing_ = true;
  return Request{.type = RequestType::sync, .tag = assign_tag({RequestType::sync, *below})};
}

std::optional<Request> Pipeline::next_read() {
  if (readers_.empty()) {
    return std::nullopt;
  }
  const std::shared_ptr<ReadCall> call = std::move(readers_.front());
  readers_.pop_front();
  const size_t position = call->unsent.front();
  call->unsent.pop_front();
  add(call);
  return Request{.type = RequestType::read,
                 .tag = assign_tag({RequestType::read, position, call}),
                 .score = call->blocks[position].score,
                 .count = UINT16_MAX,
                 .wire_type = wire_type(call->blocks[position].type)};
}

std::optional<Request> Pipeline::next_write() {
  const std::optional<uint64_t> number = writes_.take_unsent();
  if (!number) {
    return std::nullopt;
  }
  const WriteLog::Block& block = writes_.at(*number);
  return Request{.type = RequestType::write,
                 .tag = assign_tag({RequestType::write, *number}),
                 .wire_type = wire_type(block.type),
                 .data = block.bytes};
}

uint8_t Pipeline::assign_tag(Sent sent) {
  const uint8_t tag = free_tags_.back();
  free_tags_.pop_back();
  sent_[tag] = std::move(sent);
  return tag;
}

bool Pipeline::take(const Reply& reply) {
  std::optional<Sent>& slot = sent_[reply.tag];
  if (!slot || (!reply.error && reply.answers != slot->type)) {
    base::fail(base::ErrorKind::invalid, "the server sent a reply that fits no request");
  }
  const Sent sent = *std::exchange(slot, std::nullopt);
  free_tags_.push_back(reply.tag);
  if (sent.type == RequestType::write) {
    return take_write(sent, reply);
  }
  if (sent.type == RequestType::read) {
    take_read(sent, reply);
  } else {
    take_sync(sent, reply);
  }
  return true;
}

void Pipeline::take_read(const Sent& sent, const Reply& reply) const {
  if (sent.call->abandoned) {
    return;
  }
  BlockRead& block = sent.call->blocks[sent.number];
  --sent.call->unanswered;
  if (!reply.error) {
    block.bytes = base::to_bytes(reply.payload);
    return;
  }
  const std::string name = fmt::format("{}/{}", block.score.hex(), static_cast<int>(block.type));
  if (kind_of_refusal(*reply.error) == base::ErrorKind::not_found) {
    block.error.emplace(base::ErrorKind::not_found, "no block with score " + name + " exists");
  } else {
    block.error = refusal("read block " + name, *reply.error);
  }
}

bool Pipeline::take_write(const Sent& sent, const Reply& reply) {
  const Score& score = writes_.at(sent.number).score;
  if (!reply.error && std::ranges::equal(reply.payload, score.bytes)) {
    return writes_.accept(sent.number);
  }
  if (reply.error && kind_of_refusal(*reply.error) == base::ErrorKind::exists) {
    writes_.refuse_as_clash(sent.number);
    return true;
  }
  writes_.refuse(sent.number, refusal("store block " + score.hex(),
                                      reply.error.value_or("block arrived with another score")));
  return true;
}

void Pipeline::take_sync(const Sent& sent, const Reply& reply) {
  syncing_ = false;
  if (reply.error) {
    writes_.refuse_sync(refusal("sync", *reply.error));
  } else {
    writes_.finish_sync(sent.number);
  }
}

base::Error Pipeline::refusal(std::string_view action, std::string_view text) const {
  return {kind_of_refusal(text),
          fmt::format("the Venti at {} did not {}: {}", server_, action, base::printable(text))};
}

void Pipeline::rewind() {
  for (size_t tag = 0; tag < kTagCount; ++tag) {
    const std::optional<Sent> sent = std::exchange(sent_[tag], std::nullopt);
    if (!sent) {
      continue;
    }
    free_tags_.push_back(static_cast<uint8_t>(tag));
    if (sent->call && !sent->call->abandoned) {
      if (sent->call->unsent.empty()) {
        readers_.push_back(sent->call);
      }
      sent->call->unsent.push_back(sent->number);
    }
  }
  syncing_ = false;
  writes_.rewind();
}

}  // namespace venti::net
