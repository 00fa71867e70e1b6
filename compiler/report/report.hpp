#pragma once

#include "compiler/analysis/results.hpp"
#include "compiler/report/run_results.hpp"

/// Results as text for people, and as JSON for programs. Nothing is computed here.
namespace courant::report {

std::string text(const Findings& findings);
/// What a mode of an end looks like in a run.
std::string text(const NormalMode& mode);
std::string text(const RunResult& run);
std::string text(const Convergence& convergence);
std::string text(const Sweep& sweep);

std::string json(const Findings& findings, const std::optional<RunResult>& run = {});
std::string json(const RunResult& run);
std::string json(const Convergence& convergence);
std::string json(const Sweep& sweep);
/// An object with one text.
std::string json(const std::string& key, const std::string& value);

}  // namespace courant::report
