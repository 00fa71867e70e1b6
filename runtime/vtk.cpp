#include <fmt/format.h>

#include <bit>

#include "runtime/field_files.hpp"

namespace courant::runtime {
namespace {

std::string attribute(const std::string& text) {
  std::string result;
  for (const char letter : text)
    result += letter == '&' || letter == '<' || letter == '"' ? fmt::format("&#{};", +letter) : std::string(1, letter);
  return result;
}

}  // namespace

void write_vti(std::ostream& out, const std::vector<const FieldValues*>& fields, double time) {
  Point shape = {1, 1, 1};
  std::array<double, 3> origin{};
  std::array<double, 3> spacing = {1, 1, 1};
  for (std::size_t k = 0; k < fields[0]->axes.size(); ++k) {
    const Axis& axis = fields[0]->axes[k];
    std::tie(shape[k], origin[k], spacing[k]) =
        std::tuple(fields[0]->shape[k], axis.at(0), axis.length / static_cast<double>(axis.intervals));
  }
  const std::string extent = fmt::format("0 {} 0 {} 0 {}", shape[0] - 1, shape[1] - 1, shape[2] - 1);
  out << fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="{}Endian" header_type="UInt64">
<ImageData WholeExtent="{}" Origin="{}" Spacing="{}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{}</DataArray></FieldData>
<Piece Extent="{}"><PointData>
)",
                     std::endian::native == std::endian::little ? "Little" : "Big", extent, fmt::join(origin, " "),
                     fmt::join(spacing, " "), time, extent);
  std::vector<const std::vector<double>*> parts;
  const std::uint64_t bytes = sizeof(double) * fields[0]->real.size();
  for (const FieldValues* field : fields) {
    for (const auto* part : {&field->real, &field->imaginary}) {
      if (part->empty()) continue;
      out << fmt::format("<DataArray type=\"Float64\" Name=\"{}{}\" format=\"appended\" offset=\"{}\"/>\n",
                         attribute(field->name),
                         field->imaginary.empty() ? ""
                         : part == &field->real   ? ".re"
                                                  : ".im",
                         parts.size() * (sizeof bytes + bytes));
      parts.push_back(part);
    }
  }
  out << "</PointData></Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_";
  std::vector<double> row(shape[0]);
  for (const std::vector<double>* part : parts) {
    out.write(reinterpret_cast<const char*>(&bytes), sizeof bytes);
    // Here x is the fastest.
    for_each_row({{}, {shape[2], shape[1], 1}}, [&](const Point& first) {
      for (std::int64_t i = 0; i < shape[0]; ++i) row[i] = (*part)[(i * shape[1] + first[1]) * shape[2] + first[0]];
      out.write(reinterpret_cast<const char*>(row.data()), static_cast<std::streamsize>(row.size() * sizeof(double)));
    });
  }
  out << "\n</AppendedData>\n</VTKFile>\n";
}

void write_pvd(std::ostream& out, const std::vector<std::pair<double, std::vector<std::filesystem::path>>>& series) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
  for (const auto& [time, paths] : series) {
    for (std::size_t part = 0; part < paths.size(); ++part)
      out << fmt::format("<DataSet timestep=\"{}\" part=\"{}\" file=\"{}\"/>\n", time, part,
                         attribute(paths[part].filename()));
  }
  out << "</Collection>\n</VTKFile>\n";
}

}  // namespace courant::runtime
