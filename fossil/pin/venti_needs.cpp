#include "fossil/pin/venti_needs.h"

#include "fossil/space/state.h"
#include "venti/pin.h"

namespace fossil {

VentiNeeds VentiNeeds::of(const Super& super, const std::optional<Pointer>& sentinel) {
  return {super.last, sentinel, super.current != Address::none || super.next != Address::none};
}

VentiNeeds VentiNeeds::of(Space& space) {
  VentiNeeds needs = of(space.super(), read_sentinel(space.transaction()));
  needs.missing_blocks = read_counter(space.transaction(), Counter::missing_from_venti);
  return needs;
}

// A block that is there but damaged shows the right Venti as well as a sound one does.
std::optional<std::string> VentiNeeds::lack_in(venti::Store& venti) const {
  const bool may_lack_last = sentinel && missing_blocks > 0;
  if (!may_lack_last && !venti::has_block(venti, {venti::BlockType::root, last})) {
    return "this Venti lacks the disk's last archive, vac:" + last.hex();
  }
  if (sentinel && !venti::has_block(venti, {sentinel->type, sentinel->score})) {
    return "this Venti lacks blocks that the disk no longer holds, such as " +
           sentinel->score.hex();
  }
  return std::nullopt;
}

void refuse_venti(const std::string& lack, const std::string& directory_flag) {
  base::fail(
      base::ErrorKind::not_found,
      "{0}, so files would be unreadable. Use the Venti that the disk has archived to, with "
      "serve --venti, or venti copy that archive back from a mirror. Without it, ls, cat, get, "
      "check and serve --read-only give all that can be read; and fossilfs serve{1} "
      "--accept-venti, or for the main disk fossilfs check{1} --repair, goes on with what there is",
      lack, directory_flag);
}

}  // namespace fossil
