#pragma once

namespace ninep {

struct ListenOptions {
  // Whether a wstat's new name may take another file's place. The 9P manual forbids it, but v9fs
  // expects it.
  bool rename_replaces = false;
};

}  // namespace ninep
