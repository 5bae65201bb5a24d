#include "fossil/check/check.h"

#include "fossil/check/block_check.h"
#include "fossil/check/directory_check.h"
#include "fossil/check/link_survey.h"

namespace fossil {
namespace {

constexpr size_t kProblemsListed = 1000;

}  // namespace

void CheckReport::add_problem(std::string problem) {
  ++problem_count;
  if (problems.size() < kProblemsListed) {
    problems.push_back(std::move(problem));
  }
}

CheckReport check(Volume& volume, const CheckObservers& observers) {
  const Volume::Halt halt(volume);
  volume.drop_clean_blocks();
  CheckReport report;
  try {
    TreeProblems in_trees = check_blocks(volume, report, observers).problems;
    check_directories(volume, in_trees, report, observers);
    for (const auto& [tag, problem] : in_trees) {
      report.add_problem(problem);
    }
    for (const std::string& problem : LinkSurvey::of(volume).problems()) {
      report.add_problem(problem);
    }
  } catch (const base::Error& error) {
    report.add_problem(fmt::format("cannot go on: {}", error.what()));
  }
  return report;
}

}  // namespace fossil
