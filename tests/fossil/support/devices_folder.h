#pragma once

#include "tests/fossil/support/rig.h"
#include "venti/store/engine/folder.h"

namespace tests {

// The store's files among `devices`, as a folder. They must outlive it.
std::shared_ptr<venti::engine::Folder> folder_of(Devices& devices);

}  // namespace tests
