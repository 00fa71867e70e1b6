#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/plot_data.hpp"
#include "compiler/report/document.hpp"
#include "compiler/report/run_results.hpp"

/// Results as text for people, and as JSON for programs. Nothing is computed here.
namespace courant::report {

/// The report as far as it is final at that stage of the analysis. Each stage's text begins with that of the one
/// before.
std::string text(const Findings& findings, Progress progress = Progress::all);
/// The limit of a step with four digits, rounded down so that the step as printed is stable.
std::string limit_text(double limit);
/// " near x = 0.5, y = 1". Empty if there are no coordinates, or if the name of an end says it all.
std::string near_text(const std::vector<std::pair<std::string, double>>& coordinates, bool is_end);
/// What a mode of an end looks like in a run.
std::string text(const NormalMode& mode);

Document document_of(const Findings& findings);
std::vector<Section> sections_of(const RunResult& run);
std::vector<Section> sections_of(const Convergence& convergence);
std::vector<Section> sections_of(const Sweep& sweep);

/// One of the schemes that are compared.
struct ComparedScheme {
  Findings findings;
  PlotData plot_data;
};
std::vector<Section> sections_of(const std::vector<ComparedScheme>& contenders);

/// Each adds the plots that apply to their sections.
void illustrate(Document& document, const PlotData& plot_data);
void illustrate(Document& document, const std::vector<ComparedScheme>& contenders);
void illustrate(Document& document, const RunResult& run);
void illustrate(Document& document, const Convergence& convergence);
void illustrate(Document& document, const Sweep& sweep);

std::string json(const std::vector<ComparedScheme>& contenders);
std::string json(const Findings& findings, const std::optional<RunResult>& run = {});
std::string json(const RunResult& run);
std::string json(const Convergence& convergence);
std::string json(const Sweep& sweep);
/// An object with one text.
std::string json(const std::string& key, const std::string& value);

}  // namespace courant::report
