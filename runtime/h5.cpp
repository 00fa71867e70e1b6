// HDF5 and the libraries that it needs take longer to load than most runs do, so it is loaded when it is first used.

#include <dlfcn.h>
#include <hdf5.h>

#include <set>
#include <utility>

#include "runtime/field_files.hpp"

namespace courant::runtime {
namespace {

void* hdf5_symbol(const char* name) {
  static void* const library = dlopen(COURANT_HDF5_LIBRARY, RTLD_NOW);
  void* found = library != nullptr ? dlsym(library, name) : nullptr;
  if (found == nullptr)
    throw FileError("a .h5 file needs the library " COURANT_HDF5_LIBRARY ", which cannot be loaded");
  return found;
}

template <class Result>
Result succeeded(Result result) {
  if (result < 0) throw FileError("HDF5 could not build the file");
  return result;
}

#define COURANT_HDF5(function, ...) \
  succeeded(reinterpret_cast<decltype(&(function))>(hdf5_symbol(#function))(__VA_ARGS__))

hid_t predefined(const char* name) { return *static_cast<hid_t*>(hdf5_symbol(name)); }

/// A file in memory, so that it reaches the disk as the other formats do.
class Hdf5Image {
 public:
  Hdf5Image() {
    COURANT_HDF5(H5open);
    const hid_t access = kept(COURANT_HDF5(H5Pcreate, predefined("H5P_CLS_FILE_ACCESS_ID_g")));
    COURANT_HDF5(H5Pset_fapl_core, access, 1U << 20U, false);
    const unsigned truncate = 2;
    file_ = kept(COURANT_HDF5(H5Fcreate, "courant image", truncate, H5P_DEFAULT, access));
  }
  ~Hdf5Image() {
    for (auto object = objects_.rbegin(); object != objects_.rend(); ++object) release_(*object);
  }
  Hdf5Image(const Hdf5Image&) = delete;
  Hdf5Image& operator=(const Hdf5Image&) = delete;

  [[nodiscard]] hid_t root() const { return file_; }

  hid_t dataset(const FieldValues& field) {
    const std::vector<hsize_t> shape(field.shape.begin(), field.shape.end());
    hid_t type = predefined("H5T_NATIVE_DOUBLE_g");
    std::vector<double> pairs;
    if (!field.imaginary.empty()) {
      // As h5py stores complex numbers.
      const hid_t part = std::exchange(type, kept(COURANT_HDF5(H5Tcreate, H5T_COMPOUND, 2 * sizeof(double))));
      COURANT_HDF5(H5Tinsert, type, "r", 0, part);
      COURANT_HDF5(H5Tinsert, type, "i", sizeof(double), part);
      for (std::size_t k = 0; k < field.real.size(); ++k)
        pairs.insert(pairs.end(), {field.real[k], field.imaginary[k]});
    }
    const hid_t space = kept(COURANT_HDF5(H5Screate_simple, static_cast<int>(shape.size()), shape.data(), nullptr));
    const hid_t made =
        kept(COURANT_HDF5(H5Dcreate2, file_, field.name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    COURANT_HDF5(H5Dwrite, made, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, pairs.empty() ? field.real.data() : pairs.data());
    return made;
  }

  void attribute(hid_t owner, const char* name, hid_t type, const void* value) {
    const hid_t space = kept(COURANT_HDF5(H5Screate, H5S_SCALAR));
    COURANT_HDF5(H5Awrite, kept(COURANT_HDF5(H5Acreate2, owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT)), type,
                 value);
  }

  void attribute(hid_t owner, const char* name, const std::string& text) {
    const hid_t type = kept(COURANT_HDF5(H5Tcopy, predefined("H5T_C_S1_g")));
    COURANT_HDF5(H5Tset_size, type, H5T_VARIABLE);
    COURANT_HDF5(H5Tset_cset, type, H5T_CSET_UTF8);
    const char* letters = text.c_str();
    attribute(owner, name, type, static_cast<const void*>(&letters));
  }

  [[nodiscard]] std::string bytes() const {
    COURANT_HDF5(H5Fflush, file_, H5F_SCOPE_GLOBAL);
    std::string image(COURANT_HDF5(H5Fget_file_image, file_, nullptr, 0), '\0');
    COURANT_HDF5(H5Fget_file_image, file_, image.data(), image.size());
    return image;
  }

 private:
  hid_t kept(hid_t object) { return objects_.emplace_back(object); }

  decltype(&H5Idec_ref) release_ = reinterpret_cast<decltype(&H5Idec_ref)>(hdf5_symbol("H5Idec_ref"));
  std::vector<hid_t> objects_;
  hid_t file_ = 0;
};

#undef COURANT_HDF5

}  // namespace

void write_h5(std::ostream& out, const Snapshot& snapshot) {
  Hdf5Image image;
  std::set<std::string> written;
  for (const FieldValues& field : snapshot.fields) {
    std::string names;
    for (std::size_t axis = 0; axis < field.axes.size(); ++axis) {
      const FieldValues points = coordinates_of(field, axis, snapshot.fields[0]);
      if (written.insert(points.name).second) image.dataset(points);
      names += (axis == 0 ? "" : " ") + points.name;
    }
    image.attribute(image.dataset(field), "coordinates", names);
  }
  image.attribute(image.root(), "courant.format", predefined("H5T_NATIVE_INT_g"), &layout_version);
  image.attribute(image.root(), "step", predefined("H5T_NATIVE_INT64_g"), &snapshot.step);
  image.attribute(image.root(), "t", predefined("H5T_NATIVE_DOUBLE_g"), &snapshot.time);
  image.attribute(image.root(), "scheme", snapshot.scheme);
  image.attribute(image.root(), "settings", snapshot.settings);
  out << image.bytes();
}

}  // namespace courant::runtime
