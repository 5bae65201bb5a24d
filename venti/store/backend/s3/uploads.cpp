#include "venti/store/backend/s3/uploads.h"

namespace venti::s3 {

void Uploads::add(const SegmentName& name, base::Bytes records) {
  const base::Lock lock(mutex_);
  start(name, pending_.emplace(name, Upload{std::move(records)}).first->second);
}

void Uploads::start(const SegmentName& name, Upload& upload) {
  upload.has_failed = false;
  workers_.submit([this, name, &upload] {
    std::optional<base::Error> failure;
    try {
      upload_segment(bucket_, name, upload.records);
    } catch (const std::exception& error) {
      // Whatever the reason, nothing is lost and it can be tried again.
      failure.emplace(base::ErrorKind::unavailable, error.what());
    }
    const base::Lock lock(mutex_);
    if (failure) {
      upload.has_failed = true;
      last_failure_ = failure;
      ++failure_count_;
    } else {
      if (spare_.size() + pending_.size() <= kAtOnce) {
        spare_.push_back(std::move(upload.records));
      }
      pending_.erase(name);
    }
    changed_.notify_all();
  });
}

void Uploads::await(const std::function<bool()>& done) {
  for (auto& [name, upload] : pending_) {
    if (upload.has_failed) {
      start(name, upload);
    }
  }
  const uint64_t failures_before = failure_count_;
  while (!done() && failure_count_ <= failures_before) {
    changed_.wait(mutex_);
  }
  if (!done()) {
    throw base::Error(*last_failure_);
  }
}

void Uploads::await_room() {
  const base::Lock lock(mutex_);
  await([this]() REQUIRES(mutex_) { return pending_.size() < kAtOnce; });
}

void Uploads::await_those_added() {
  const base::Lock lock(mutex_);
  if (!pending_.empty()) {
    const SegmentName last = pending_.rbegin()->first;
    await([&]() REQUIRES(mutex_) { return pending_.empty() || pending_.begin()->first > last; });
  }
  spare_.clear();
}

bool Uploads::read(const SegmentName& name, uint64_t offset, base::MutableByteView bytes) const {
  const base::Lock lock(mutex_);
  const auto found = pending_.find(name);
  if (found != pending_.end()) {
    base::copy_bytes(base::ByteView(found->second.records).subspan(offset, bytes.size()), bytes);
  }
  return found != pending_.end();
}

base::Bytes Uploads::take_buffer() {
  const base::Lock lock(mutex_);
  base::Bytes buffer;
  if (!spare_.empty()) {
    buffer = std::move(spare_.back());
    spare_.pop_back();
  }
  buffer.clear();
  return buffer;
}

}  // namespace venti::s3
