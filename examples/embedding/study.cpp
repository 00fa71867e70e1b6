// Analyses a scheme file, runs it, and prints the first value of its first field.
#include <courant/courant.hpp>
#include <iomanip>
#include <iostream>

int main(int count, char** arguments) {
  try {
    const auto scheme = courant::Scheme::from_file(count > 1 ? arguments[1] : "lax-wendroff.fd");
    std::cout << courant::Analysis(scheme).text();

    courant::Solver solver(scheme);
    solver.run();
    const courant::FieldView field = solver.field(solver.field_names()[0]);
    std::cout << std::setprecision(17) << field.real[0] << '\n';
  } catch (const courant::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
