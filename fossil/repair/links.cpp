#include "fossil/repair/links.h"

#include <ranges>

#include <fmt/ranges.h>

#include "fossil/check/link_survey.h"
#include "fossil/repair/lost_and_found.h"

namespace fossil {
namespace {

class LinkMender {
 public:
  LinkMender(FileSystem& file_system, RepairReport& report)
      : file_system_(file_system), tree_(file_system.tree()), report_(report) {}

  // Each step changes what the later ones would find, so they wait for another survey.
  bool mend_some() {
    const LinkSurvey survey = LinkSurvey::of(file_system_.volume());
    const uint64_t changes = report_.changes();
    for (const LinkSurvey::Path& path : survey.written_stubs) {
      separate(path);
    }
    for (const auto& [qid, file] : survey.files) {
      if (!file.is_there && file.names > 0 && !file.misplaced.empty() && survey.is_complete) {
        bring_home(file);
      }
    }
    if (report_.changes() == changes) {
      for (const LinkSurvey::Path& path : std::views::reverse(survey.stray_directories)) {
        reveal(path);
      }
    }
    if (report_.changes() == changes) {
      for (const auto& [qid, file] : survey.files) {
        recount(qid, file, survey.is_complete);
      }
    }
    return report_.changes() != changes;
  }

 private:
  static std::string text_of(const LinkSurvey::Path& path) {
    return fmt::format("/{}", fmt::join(path, "/"));
  }

  void change(const LinkSurvey::Path& path,
              const std::function<void(Space&, const NodePointer&)>& body) {
    const auto find_and_change = [&](Space& space) {
      NodePointer node = tree_.root(space);
      for (const std::string& name : path) {
        node = tree_.require(space, node, name).node;
      }
      body(space, node);
    };
    with_space(file_system_.volume(), find_and_change, Claim::rescue);
  }

  // It becomes a file of its own, with what was written to it.
  void separate(const LinkSurvey::Path& path) {
    change(path, [&](Space& space, const NodePointer& stub) {
      venti::DirEntry entry = tree_.status(space, stub).entry;
      entry.is_stub = false;
      entry.posix.links = 0;
      entry.posix.tally.reset();
      tree_.graft(space, stub->parent, entry, tree_.detach(space, stub)[0], {});
    });
    report_.mended(text_of(path) + ": is no longer a hard link, and has what was written to it");
  }

  void bring_home(const LinkSurvey::File& file) {
    change(file.misplaced, [&](Space& space, const NodePointer& node) {
      tree_.move(space, node, tree_.ensure_links(space), node->name, file_system_.clock().now());
    });
    report_.mended(text_of(file.first_name) + ": found the file of this hard link");
  }

  void reveal(const LinkSurvey::Path& path) {
    change(path, [&](Space& space, const NodePointer& node) {
      tree_.update(space, node, [](venti::DirEntry& entry) {
        entry.name = fmt::format("linked-files-{}", entry.qid);
        entry.mode |= 0700;
      });
      tree_.update(space, node->parent, [](venti::DirEntry& entry) { entry.posix.tally.reset(); });
    });
    report_.mended(text_of(path) + ": is now called linked-files");
  }

  void recount(uint64_t qid, const LinkSurvey::File& file, bool is_complete) {
    const LinkSurvey::Path path{std::string(kActiveName), std::string(venti::kLinksName),
                                std::to_string(qid)};
    if (!file.is_there && file.names > 0 && is_complete) {
      change(file.first_name,
             [&](Space& space, const NodePointer& stub) { tree_.detach(space, stub); });
      report_.lost(text_of(file.first_name) + "; look for its contents in lost+found");
    } else if (file.is_there && file.names == 0 && is_complete) {
      NodePointer nameless;
      change(path, [&](Space& /*space*/, const NodePointer& node) { nameless = node; });
      LostAndFound(file_system_, report_).take_in(nameless);
    } else if (file.is_there &&
               (is_complete ? file.names != file.recorded_names
                            : file.names > file.recorded_names && file.recorded_names != 0)) {
      change(path, [&](Space& space, const NodePointer& node) {
        tree_.update(space, node, [&](venti::DirEntry& entry) { entry.posix.links = file.names; });
      });
      report_.mended(text_of(file.first_name) + ": counted its links again");
    }
  }

  FileSystem& file_system_;
  FileTree& tree_;
  RepairReport& report_;
};

}  // namespace

void mend_links(FileSystem& file_system, RepairReport& report) {
  const std::optional<base::Error> damage = base::catch_damage([&] {
    LinkMender mender(file_system, report);
    while (mender.mend_some()) {
    }
  });
  if (damage) {
    file_system.log().warning(
        fmt::format("some hard links are left as they are: {}", damage->what()));
  }
}

}  // namespace fossil
