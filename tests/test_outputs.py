"""Files of fields, read by the tools that they are written for."""

import unittest
from xml.etree import ElementTree

import h5py
import numpy as np
from program import EXAMPLES, WAVE, ProgramTest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

# Each step adds 1 to a field that is linear in space, so every value and every interpolation is known.
RAMP = """title "Ramp, with ü"
unknown u
scheme  u[n+1,i,j,k] = u[n,i,j,k] + 1
domain  x in [0, 1], y in [1, 3], z in [-1, 0]
initial u = (x + 10*y + 100*z)*{}
run     N = [2, 3, 4], dt = 1/2, steps = 12
"""
X, Y, Z = np.meshgrid(np.linspace(0, 1, 3), np.linspace(1, 3, 4), np.linspace(-1, 0, 5), indexing="ij")
START = X + 10 * Y + 100 * Z


class Outputs(ProgramTest):
    def run_ramp(self, *flags, factor="1"):
        (self.folder / "ramp.fd").write_text(RAMP.format(factor))
        return self.json("run", "ramp.fd", *flags)

    def image(self, name):
        reader = vtkXMLImageDataReader()
        reader.SetFileName(str(self.folder / name))
        reader.Update()
        return reader.GetOutput()

    def test_npz_and_h5_hold_the_fields_and_their_points(self):
        for factor, value in (("1", 1), ("I", 1j)):
            for name, read in (("a.npz", np.load), ("a.h5", h5py.File)):
                self.run_ramp("--output", name, factor=factor)
                with read(self.folder / name) as file:
                    np.testing.assert_allclose(file["u"], START * value + 12, atol=1e-12)
                    np.testing.assert_allclose(file["y"], Y[0, :, 0])
                    self.assertEqual(file["t"] if name == "a.npz" else file.attrs["t"], 6)

    def test_h5_records_how_it_was_made(self):
        self.run_ramp("--output", "a.h5", "--set", "steps=3")
        with h5py.File(self.folder / "a.h5") as file:
            expected = {"courant.format": 1, "step": 3, "t": 1.5, "scheme": RAMP.format(1), "settings": "steps=3"}
            self.assertEqual(dict(file.attrs), expected)
            self.assertEqual(file["u"].attrs["coordinates"], "x y z")

    def test_a_vti_series_has_each_snapshot_at_its_place_and_time(self):
        self.run_ramp("--output", "a&b.vti", "--every", "5")
        series = [entry.attrib for entry in ElementTree.parse(self.folder / "a&b.pvd").iter("DataSet")]
        self.assertEqual([entry["file"] for entry in series], [f"a&b_{step:02}.vti" for step in (0, 5, 10, 12)])
        for entry in [*series, {"file": "a&b.vti", "timestep": 6}]:
            image = self.image(entry["file"])
            points = np.array([image.GetPoint(k) for k in range(60)])
            expected = points @ [1, 10, 100] + 2 * float(entry["timestep"])
            np.testing.assert_allclose(vtk_to_numpy(image.GetPointData().GetArray("u")), expected, atol=1e-12)

    def test_staggered_fields_keep_their_own_points(self):
        for name in ("a.npz", "a.vti"):
            fields = self.json("run", EXAMPLES / "yee-cavity.fd", "--output", name)["fields"]
        file = np.load(self.folder / "a.npz")
        for number, name in enumerate(fields):
            image = self.image(f"a.{name}.vti" if number else "a.vti")
            axes = [file.get(f"{name}.{axis}", file[axis]) for axis in "xy"]
            self.assertEqual(file[name].shape, tuple(map(len, axes)))
            self.assertEqual(image.GetOrigin(), (axes[0][0], axes[1][0], 0))
            np.testing.assert_array_equal(vtk_to_numpy(image.GetPointData().GetArray(name)), file[name].T.ravel())

    def test_probes_interpolate(self):
        flags = ["--probe", "0.3,1.1,-1/8", "--probe", "1,3,0", "--every", "5", "--probe-output", "p.csv"]
        probes = self.run_ramp(*flags)["probes"]
        expected = np.array([[step / 2, step - 1.2, step + 31] for step in (0, 5, 10, 12)])
        np.testing.assert_allclose(np.loadtxt(self.folder / "p.csv", delimiter=",", skiprows=1), expected, atol=1e-12)
        np.testing.assert_allclose([probes["t"], *(one["values"] for one in probes["series"])], expected.T, atol=1e-12)

    def test_a_probe_follows_a_periodic_axis_round(self):
        left, right = self.json("run", WAVE, "--probe=-1", "--probe", "1")["probes"]["series"]
        self.assertEqual((len(left["values"]), left["values"]), (301, right["values"]))

    def test_watching_a_run_does_not_change_it(self):
        watched = self.json("run", WAVE, "--every", "7", "--output", "u.npy", "--html", "u.html")
        self.assertEqual(watched["fields"], self.json("run", WAVE)["fields"])

    def test_what_cannot_be_kept_is_refused_before_the_run(self):
        for flags, message in (
            (["--probe", "2"], "outside the domain"),
            (["--probe", "0,0"], "needs 1 coordinate"),
            (["--every", "3"], "needs --output or --probe"),
            (["--html", "none/a.html"], "cannot write"),
            (["--html", "mine.fd"], "name of a scheme file"),
        ):
            self.assertIn(message, self.call("run", WAVE, *flags, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
