/// Decimals as the exact rationals that they stand for: the digits as a whole number, times a power of ten.

#include "compiler/symbolic/decimal_numbers.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <cstdlib>

namespace courant {

numeric decimal_value(const std::string& text) {
  const std::size_t e = text.find_first_of("eE");
  std::string digits = text.substr(0, e);
  long exponent = e == std::string::npos ? 0 : std::strtol(text.c_str() + e + 1, nullptr, 10);
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    exponent -= static_cast<long>(digits.size() - point - 1);
    digits.erase(point, 1);
  }
  return numeric(digits.c_str()) * numeric(10).power(exponent);
}

numeric nearest_decimal(double value) { return decimal_value(fmt::format("{:.14e}", value)); }

}  // namespace courant
