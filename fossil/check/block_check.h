#pragma once

#include <map>

#include "fossil/check/check.h"

namespace fossil {

// Problems by the tag of the hash tree that they are in, which may lead to a file's name.
using TreeProblems = std::multimap<Tag, std::string>;

struct LabelCorrection {
  Address address;
  Epoch needed_until;  // `never` for a block of the active tree, `none` for one that nothing needs.
};

struct BlockFindings {
  TreeProblems problems;

  // What would make the labels agree with the trees, and whether all of those could be followed.
  std::vector<LabelCorrection> corrections;
  bool all_readable = true;
};

// Follows every local pointer of every kept epoch, then compares what it reached with the labels.
BlockFindings check_blocks(Volume& volume, CheckReport& report, const CheckObservers& observers);

// The same, for those who mend rather than report.
BlockFindings check_blocks(Volume& volume);

void apply_correction(Volume& volume, const LabelCorrection& correction);

}  // namespace fossil
