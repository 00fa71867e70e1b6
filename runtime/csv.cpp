// Tables of numbers as text.

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "runtime/field_files.hpp"

namespace courant::runtime {
namespace {

/// The cells of a line, which are separated by semicolons (and then may have decimal commas), commas, tabs or spaces.
std::vector<std::string> cells_of(std::string line) {
  const char separator = line.find(';') != std::string::npos ? ';' : line.find(',') != std::string::npos ? ',' : ' ';
  if (separator == ';') std::ranges::replace(line, ',', '.');
  std::ranges::replace(line, '\t', ' ');
  std::vector<std::string> cells;
  for (std::size_t begin = 0, end = 0; begin <= line.size(); begin = end + 1) {
    end = std::min(line.find(separator, begin), line.size());
    std::string cell = line.substr(begin, end - begin);
    cell.erase(0, cell.find_first_not_of(" \""));
    cell.erase(cell.find_last_not_of(" \"") + 1);
    if (!cell.empty() || separator != ' ') cells.push_back(cell);
  }
  return cells;
}

std::optional<double> number_in(const std::string& cell) {
  double value = 0;
  const char* end = cell.data() + cell.size();
  const auto result = std::from_chars(cell.data() + (cell.starts_with('+') ? 1 : 0), end, value);
  if (result.ptr == end && result.ec == std::errc::result_out_of_range) return std::strtod(cell.c_str(), nullptr);
  return result.ptr == end && result.ec == std::errc() ? std::optional(value) : std::nullopt;
}

/// The columns of the real part and, if there is one, the imaginary part.
std::vector<std::size_t> choose_columns(const std::vector<std::string>& header, const std::string& name) {
  const auto column = [&](const std::string& title) {
    return static_cast<std::size_t>(std::ranges::find(header, title) - header.begin());
  };
  if (column(name) < header.size()) return {column(name)};
  if (column(name + ".re") < header.size() && column(name + ".im") < header.size())
    return {column(name + ".re"), column(name + ".im")};
  std::vector<std::size_t> others;
  for (std::size_t k = 0; k < header.size(); ++k) {
    if (header[k] != "x" && header[k] != "y" && header[k] != "z" && !header[k].empty()) others.push_back(k);
  }
  if (others.size() != 1)
    throw FileError(fmt::format("none of its columns ({}) is called '{}'", fmt::join(header, ", "), name));
  return others;
}

}  // namespace

FieldValues parse_csv(const std::string& text, const std::string& name) {
  FieldValues field;
  std::vector<std::size_t> chosen;
  std::size_t width = 0;
  std::int64_t rows = 0;
  std::istringstream lines(text);
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    std::vector<std::string> cells = cells_of(line);
    if (cells.empty() || cells[0].starts_with('#')) continue;
    if (chosen.empty() && cells.size() > 1 && cells.back().empty()) cells.pop_back();
    if (width == 0 &&
        std::ranges::none_of(cells, [](const std::string& cell) { return number_in(cell).has_value(); })) {
      chosen = choose_columns(cells, name);
      width = cells.size();
      continue;
    }
    if (width == 0) width = cells.size();
    if (cells.size() == width + 1 && cells.back().empty()) cells.pop_back();
    if (cells.size() != width)
      throw FileError(
          fmt::format("line {} has {} cells, and the lines before it have {}", number, cells.size(), width));
    if (!chosen.empty() && cells[chosen[0]].empty()) continue;
    for (std::size_t k = 0; k < (chosen.empty() ? width : chosen.size()); ++k) {
      const std::string& cell = cells[chosen.empty() ? k : chosen[k]];
      const auto value = number_in(cell);
      if (!value) throw FileError(fmt::format("on line {}, '{}' is not a number", number, cell.substr(0, 40)));
      (k == 1 && !chosen.empty() ? field.imaginary : field.real).push_back(*value);
    }
    ++rows;
  }
  field.shape = {rows};
  if (chosen.empty() && width > 1) field.shape.push_back(static_cast<std::int64_t>(width));
  return field;
}

void write_csv(std::ostream& out, const std::vector<FieldValues>& fields) {
  std::vector<std::string> header;
  for (const Axis& axis : fields[0].axes) header.push_back(axis.name);
  for (const FieldValues& field : fields) {
    header.push_back(field.name + (field.imaginary.empty() ? "" : ".re"));
    if (!field.imaginary.empty()) header.push_back(field.name + ".im");
  }
  out << fmt::format("{}\n", fmt::join(header, ","));
  for (const auto& set : by_points(fields)) {
    const FieldValues* leader = set[0];
    std::vector<double> coordinates(leader->axes.size());
    for (std::size_t point = 0; point < leader->real.size(); ++point) {
      auto rest = static_cast<std::int64_t>(point);
      for (std::size_t axis = coordinates.size(); axis-- > 0; rest /= leader->shape[axis])
        coordinates[axis] = leader->axes[axis].at(rest % leader->shape[axis]);
      std::string row = fmt::format("{}", fmt::join(coordinates, ","));
      for (const FieldValues& field : fields) {
        for (const auto* part : {&field.real, &field.imaginary}) {
          if (!part->empty()) row += std::ranges::count(set, &field) > 0 ? fmt::format(",{}", (*part)[point]) : ",";
        }
      }
      out << row << '\n';
    }
  }
}

}  // namespace courant::runtime
