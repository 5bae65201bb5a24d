#include "fossil/archiver/archive_walk.h"

#include <algorithm>

#include "fossil/space/space.h"
#include "venti/damage_marker.h"

namespace fossil {
namespace {

// From the top of the file system down. Only in the last do blocks come to point at Venti.
enum class Zone { root_block, triple, root_directory, skeleton, files };

// Temporary snapshots and temporary files go to Venti as empty.
bool is_left_out(const Entry& entry) {
  return entry.active && (entry.no_archive || (entry.snapshot != Epoch::none && !entry.archive));
}

// Depth first with a stack of its own, since directories may nest very deep.
class Walk {
 public:
  Walk(Volume& volume, Uploader& uploader, const ArchiveWalk& walk)
      : volume_(volume), uploader_(uploader), walk_(walk) {}

  venti::Score run() {
    const auto top = std::make_shared<Upload>(Upload{Pointer::to_root(walk_.root)});
    enter(top, Zone::root_block, false);
    while (!stack_.empty()) {
      if (walk_.stop.stop_requested()) {
        base::fail(base::ErrorKind::unavailable, "the server is stopping");
      }
      step();
    }
    uploader_.drain();
    return top->score;
  }

 private:
  struct Frame {
    std::shared_ptr<Upload> upload;
    Block on_disk;
    Zone zone;
    bool is_archive;
    uint32_t next_slot = 0;
  };

  void step() {
    Frame& frame = stack_.back();
    const bool holds_pointers = venti::is_pointer(frame.upload->pointer.type);
    const size_t slot_size = holds_pointers ? venti::kScoreSize : venti::kEntrySize;
    if (frame.next_slot == frame.on_disk.view().size() / slot_size) {
      leave();
      return;
    }
    const uint32_t slot = frame.next_slot;
    ++frame.next_slot;
    if (!holds_pointers) {
      visit_entry(frame, slot);
      return;
    }
    const Pointer child = frame.upload->pointer.child(frame.on_disk.view(), slot);
    if (child.address()) {
      enter(child_of(frame, slot, child), frame.zone, false);
    } else {
      send_if_lost(frame, slot, child);
    }
  }

  // A repair has put the marker on the disk, or Venti lacks the block. The block that holds the
  // pointer stays local and as it is, so that every later archive is known to be incomplete too,
  // until the block turns up.
  void send_if_lost(const Frame& frame, uint32_t slot, const Pointer& pointer) {
    if (pointer.score == venti::damage_marker_score() ||
        walk_.is_missing({pointer.type, pointer.score})) {
      uploader_.add(std::make_shared<Upload>(Upload{.pointer = pointer,
                                                    .parent = frame.upload,
                                                    .slot = slot,
                                                    .damage = venti::damage_marker_error()}));
    }
  }

  void visit_entry(const Frame& frame, uint32_t slot) {
    const Entry entry = Entry::decode(frame.on_disk.view(), slot);
    if (is_left_out(entry)) {
      Entry blank{static_cast<const venti::Entry&>(entry)};
      blank.score = venti::kZeroScore;
      blank.size = 0;
      blank.depth = 0;
      blank.encode(frame.upload->image.edit(), slot);
      frame.upload->identical = frame.upload->identical && blank == entry;
    } else if (entry.is_local()) {
      const Zone zone = entry.archive ? Zone::files : zone_under(frame.zone, slot);
      enter(child_of(frame, slot, entry.top()), zone, entry.archive);
    } else if (entry.active) {
      send_if_lost(frame, slot, entry.top());
    }
  }

  Zone zone_under(Zone zone, uint32_t slot) const {
    switch (zone) {
      case Zone::root_block:
        return Zone::triple;
      case Zone::triple:
        return slot == 0 ? Zone::root_directory : Zone::skeleton;
      case Zone::root_directory:
        return std::ranges::count(walk_.local_slots, slot) > 0 ? Zone::skeleton : Zone::files;
      default:
        return zone;
    }
  }

  static std::shared_ptr<Upload> child_of(const Frame& frame, uint32_t slot, const Pointer& child) {
    return std::make_shared<Upload>(Upload{child, frame.upload, slot, frame.zone == Zone::files});
  }

  // A directory in /archive shares blocks with /active and with other archives. Draining on the way
  // in and out means that none is met again before it has been patched.
  void enter(const std::shared_ptr<Upload>& upload, Zone zone, bool is_archive) {
    if (upload->pointer.type == venti::BlockType::data && !is_archive) {
      uploader_.add(upload);
      return;
    }
    if (is_archive) {
      uploader_.drain();
    }
    Block on_disk;
    upload->damage = base::catch_damage([&] {
      with_space(volume_, [&](Space& space) {
        on_disk = space.share(upload->pointer);
        upload->in_venti = space.label(upload->pointer).has(Label::kInVenti);
      });
    });
    // Without its top there would be no archive to speak of, and the last good one should stay
    // last.
    if (upload->damage && zone != Zone::files && zone != Zone::skeleton) {
      throw base::Error(*upload->damage);
    }
    if (!upload->damage) {
      upload->image = Block::copy_of(on_disk.view());
    }
    const bool has_children = upload->pointer.type != venti::BlockType::data;
    stack_.push_back({upload, has_children ? on_disk : Block(), zone, is_archive});
  }

  void leave() {
    const Frame frame = std::move(stack_.back());
    stack_.pop_back();
    uploader_.add(frame.upload);
    if (frame.is_archive) {
      uploader_.drain();
    }
  }

  Volume& volume_;
  Uploader& uploader_;
  const ArchiveWalk& walk_;
  std::vector<Frame> stack_;
};

}  // namespace

venti::Score archive_tree(Volume& volume, Uploader& uploader, const ArchiveWalk& walk) {
  return Walk(volume, uploader, walk).run();
}

}  // namespace fossil
