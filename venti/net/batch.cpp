#include "venti/net/batch.h"

#include <algorithm>

#include "venti/keep_list.h"
#include "venti/pin.h"

namespace venti::net {
namespace {

constexpr std::string_view kInvalidType = "invalid lump type";

// Enough for a frame's length, type and tag, and a score.
constexpr size_t kReplyOverhead = 32;

}  // namespace

bool Batch::writes_a_pin() const {
  return std::ranges::any_of(requests_, [](const Request& request) {
    std::optional<Pin> pin;
    if (request.type == RequestType::write && request.wire_type == wire_type(BlockType::root)) {
      base::catch_damage([&] { pin = Pin::in(Root::decode(request.data)); });
    }
    return pin && pin->state == Pin::State::listed;
  });
}

void Batch::absorb(Batch later) {
  std::ranges::move(later.requests_, std::back_inserter(requests_));
  std::ranges::move(later.memory_, std::back_inserter(memory_));
}

bool Batch::try_run() {
  return type() == RequestType::read && read(base::Wait::no);
}

void Batch::run() {
  replies_.clear();
  missed_a_block_ = false;
  try {
    if (type() == RequestType::read) {
      read(base::Wait::yes);
    } else if (type() == RequestType::write) {
      write();
    } else {
      service_.store.sync();
      for (const Request& request : requests_) {
        answer(request, {});
      }
    }
  } catch (const base::Error& error) {
    refuse_all(refusal_text(error));
  } catch (const std::exception& error) {
    refuse_all(error.what());
  }
}

bool Batch::read(base::Wait wait) {
  std::vector<const Request*> valid;
  std::vector<BlockRead> blocks;
  for (const Request& request : requests_) {
    if (const std::optional<BlockType> block_type = from_wire_type(request.wire_type)) {
      valid.push_back(&request);
      blocks.push_back({*block_type, request.score});
      note_use({*block_type, request.score});
    } else if (request.score == kZeroScore) {
      answer(request, {});
    } else {
      refuse(request, kInvalidType);
    }
  }
  if (wait == base::Wait::yes) {
    service_.store.read_blocks(blocks);
  } else if (!service_.store.try_read_blocks(blocks)) {
    return false;
  }
  size_t reply_size = replies_.size();
  for (const BlockRead& block : blocks) {
    reply_size += kReplyOverhead + block.bytes.size();
  }
  replies_.reserve(reply_size);
  for (size_t i = 0; i < blocks.size(); ++i) {
    answer_read(*valid[i], blocks[i]);
  }
  return true;
}

// A read counts too, since that is how a client finds out that it need not write a block.
void Batch::note_use(const BlockName& block) {
  if (keep_list_ != nullptr) {
    keep_list_->add(block);
  }
}

void Batch::answer_read(const Request& request, const BlockRead& block) {
  if (block.error) {
    if (block.error->kind() == base::ErrorKind::not_found) {
      missed_a_block_ = true;
    } else {
      service_.log.error(block.error->what());
    }
    refuse(request, block.error->what());
  } else if (block.bytes.size() > request.count) {
    refuse(request, fmt::format("read too small: asked for {} need at least {}", request.count,
                                block.bytes.size()));
  } else if (version_ == Version::v02 && block.bytes.size() > kMaxBodySize - kBodyHeaderSize) {
    refuse(request, "lump too large");
  } else {
    answer(request, block.bytes);
  }
}

void Batch::write() {
  std::vector<const Request*> valid;
  std::vector<BlockWrite> blocks;
  for (const Request& request : requests_) {
    const std::optional<BlockType> block_type = from_wire_type(request.wire_type);
    if (service_.read_only) {
      refuse(request, "read only");
    } else if (request.data.size() > kMaxBlockSize) {
      refuse(request, "lump too large");
    } else if (!block_type) {
      refuse(request, kInvalidType);
    } else {
      valid.push_back(&request);
      blocks.push_back({*block_type, Score::of(request.data), request.data});
      note_use({*block_type, blocks.back().score});
    }
  }
  if (blocks.empty()) {
    return;
  }
  std::vector<Score> clashes;
  try {
    service_.store.write_blocks(blocks);
  } catch (const Clash& clash) {
    clashes = clash.scores();
  }
  for (size_t i = 0; i < blocks.size(); ++i) {
    if (std::ranges::find(clashes, blocks[i].score) == clashes.end()) {
      answer(*valid[i], blocks[i].score.bytes);
    } else {
      // The block that holds the score may be in this batch too.
      write_alone(*valid[i], blocks[i]);
    }
  }
}

void Batch::write_alone(const Request& request, const BlockWrite& block) {
  try {
    service_.store.write_blocks({&block, 1});
    answer(request, block.score.bytes);
  } catch (const Clash& clash) {
    service_.log.error(clash.what());
    refuse(request, clash.what());
  }
}

void Batch::answer(const Request& request, base::ByteView payload) {
  encode_reply(version_, {.answers = request.type, .tag = request.tag, .payload = payload},
               replies_);
}

void Batch::refuse(const Request& request, std::string_view reason) {
  encode_reply(version_, {.tag = request.tag, .error = reason}, replies_);
}

void Batch::refuse_all(std::string_view reason) {
  service_.log.error(reason);
  replies_.clear();
  for (const Request& request : requests_) {
    refuse(request, reason);
  }
}

}  // namespace venti::net
