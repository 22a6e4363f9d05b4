"""Running Radiance's programs on one room."""

import importlib.util
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.errors import InputError
from optled.lighting import scene
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.uplight import reflected

# -u- seeds Radiance's generator with a constant and not the clock; -dj 0 takes the noise out of direct light.
_ALWAYS = ("-h", "-w", "-u-", "-I+", "-V+", "-fdf", "-dj", "0", "-dt", "0", "-ds", "0.05")
# Each bounce takes one of the 32 places in a list whose end Radiance does not check.
_BOUNCES = ("-ab", "28", "-lr", "-28")
_LUMINANCE = np.array([0.265, 0.670, 0.065])  # of Radiance's red, green and blue
_MOST_LIT = 1000  # in one run; older builds of rcontrib take 1024 modifiers at most


def programs_folder() -> Path:
    """Where pyradiance keeps Radiance, or else where PATH has it."""
    package = importlib.util.find_spec("pyradiance")
    if package is not None and package.origin is not None:
        return Path(package.origin).parent / "bin"
    if (program := shutil.which("rcontrib")) is not None:
        return Path(program).resolve().parent
    raise InputError(
        "Simulating a room needs Radiance, and neither pyradiance nor an rcontrib on PATH was found. "
        'Install one of them, or give a ready model with [observation] model = "room.npz".'
    )


@contextmanager
def open_tracer(room: Enclosure, luminaires: Sequence[Luminaire]) -> Iterator["Tracer"]:
    with tempfile.TemporaryDirectory(prefix="optled-", ignore_cleanup_errors=True) as folder:
        yield Tracer(room, luminaires, Path(folder))


class Tracer:
    """A room compiled in a scratch folder. Each call runs its own processes, so threads may share it."""

    def __init__(self, room: Enclosure, luminaires: Sequence[Luminaire], folder: Path) -> None:
        self._luminaires, self._folder, self._scene = luminaires, folder, room.scene
        self._programs = programs_folder()
        home = folder if room.scene is None else room.scene.path.parent
        library = [folder, self._programs.parent / "lib", home, os.environ.get("RAYPATH", ".")]
        self._environment = os.environ | {
            "RAYPATH": os.pathsep.join(map(str, library)),
            "PATH": os.pathsep.join([str(self._programs), os.environ.get("PATH", os.defpath)]),
        }
        (folder / scene.FUNCTIONS_FILE).write_text(scene.FUNCTIONS)
        self._tables, self._ceiling = {}, room.height
        self._reflected = [reflected(each, room) for each in luminaires]
        for index, photometry in enumerate(
            dict.fromkeys(light for one in self._reflected for light in (one.direct, one.bounced))
        ):
            name = f"optled_{index}.dat"
            (folder / name).write_text(scene.table_text(photometry))
            self._tables[photometry] = name, photometry.flux_between(90, 180) > 1e-4 * photometry.flux
        self._layers = _layers(luminaires)
        text = scene.room_text(room) + scene.bodies_text(luminaires)
        (folder / "room.oct").write_bytes(self._run(["oconv", "-w", "-f", "-"], text.encode(), home))

    def contributions(
        self, sensors: Floats, lit: Ints, *, rays: int = 0, output: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Direct and bounced lux at each sensor (x, y, z and a normal) from each of the luminaires `lit`.

        Bounced light is sampled with `rays` paths from each sensor. Direct light counts uplight's first
        bounce, and for that it is exact only without `rays`. `output` dims each luminaire of the room.
        """
        direct, bounced = np.zeros((2, len(sensors), len(lit)))
        batches = self._layers[lit] * len(lit) + np.arange(len(lit)) // _MOST_LIT
        for batch in np.unique(batches):
            columns = batches == batch
            with tempfile.TemporaryDirectory(dir=self._folder) as name:
                job = Path(name)
                self._switch_on(lit[columns], output, job, for_bounces=bool(rays))
                direct[:, columns] = self._trace(sensors, job, ["-ab", "0"])
                if rays:
                    # With this weight limit a path never splits after its first ray, and roulette ends it.
                    paths = [*_BOUNCES, "-ad", str(rays), "-lw", f"{0.75 / rays:.6g}"]
                    bounced[:, columns] = self._trace(sensors, job, paths) - direct[:, columns]
        return direct, np.maximum(bounced, 0)

    def sees(self, starts: Floats, ends: Floats) -> Bools:
        """Whether nothing stands between each start and its end."""
        rays = np.hstack([starts, ends - starts]).astype(np.float64)
        answer = self._run(["rtrace", "-h", "-w", "-fdd", "-oL", "room.oct"], rays.tobytes(), self._folder)
        return np.frombuffer(answer) > np.linalg.norm(ends - starts, axis=1)

    def _switch_on(self, lit: Ints, output: Floats | None, job: Path, *, for_bounces: bool) -> None:
        faces = []
        for index in lit:
            luminaire, light = self._luminaires[index], self._reflected[index]
            table, uplight = self._tables[light.bounced if for_bounces else light.direct]
            share = 1.0 if output is None else float(output[index])
            faces.append(scene.light_text(f"optled_{index}", luminaire, table, output=share, uplight=uplight))
            spots = light.bounced_spots if for_bounces else light.spots
            faces.append(scene.spots_text(f"optled_{index}", luminaire, spots, self._ceiling, share))
        octree = self._run(
            ["oconv", "-w", "-f", "-i", "room.oct", "-"], "".join(faces).encode(), self._folder
        )
        (job / "lit.oct").write_bytes(octree)
        (job / "lit.txt").write_text("".join(f"optled_{index}\n" for index in lit))

    def _trace(self, sensors: Floats, job: Path, options: list[str]) -> Floats:
        command = ["rcontrib", *_ALWAYS, *options, "-M", "./lit.txt", "lit.oct"]
        answer = self._run(command, np.asarray(sensors, dtype=np.float64).tobytes(), job)
        colours = np.frombuffer(answer, dtype=np.float32).reshape(len(sensors), -1, 3)
        return np.asarray(scene.LUMENS_PER_WATT * (colours * _LUMINANCE).sum(axis=2))

    def _run(self, command: list[str], given: bytes, folder: Path) -> bytes:
        program = shutil.which(command[0], path=self._programs)
        if program is None:
            raise InputError(f"Radiance's {command[0]} is missing from {self._programs}. Install it again.")
        done = subprocess.run(
            [program, *command[1:]], input=given, capture_output=True, cwd=folder, env=self._environment
        )
        if done.returncode != 0:
            said = done.stderr.decode(errors="replace").strip()[-500:] or f"exit status {done.returncode}"
            if self._scene is not None:
                raise InputError(f"Radiance cannot use {self._scene.path} ({said}). Mend the scene.")
            raise OSError(f"Radiance's {command[0]} failed: {said}")
        return done.stdout


def _layers(luminaires: Sequence[Luminaire]) -> Ints:
    """A number for each luminaire, different for any two whose faces overlap and would hide each other."""
    corners = np.array([each.corners for each in luminaires])
    low, high = corners.min(axis=1), corners.max(axis=1)
    layers = np.zeros(len(luminaires), dtype=int)
    for index in range(len(luminaires)):
        taken = set(layers[:index][((low[:index] < high[index]) & (high[:index] > low[index])).all(axis=1)])
        layers[index] = min(set(range(len(taken) + 1)) - taken)
    return layers
