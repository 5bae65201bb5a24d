#pragma once

#include <map>

#include "fossil/check/check.h"

namespace fossil {

// Problems by the tag of the hash tree that they are in, which may lead to a file's name.
using TreeProblems = std::multimap<Tag, std::string>;

// Follows every local pointer of every kept epoch, then compares what it reached with the labels.
TreeProblems check_blocks(Volume& volume, CheckReport& report);

}  // namespace fossil
