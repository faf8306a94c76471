"""Camera poses and 3D models from photos, video and sensor recordings.

>>> result = cairn.run("photos", "out")
>>> result.verdict, result.models[0].points.shape

docs/python.md is the manual. Calls release the GIL and stop on Ctrl-C, and several may go on at once.
"""

from ._core import version as _version
from ._errors import Cancelled, Error, InputError, ReconstructionError
from ._evaluation import Errors, Evaluation, Statistics, evaluate
from ._models import Camera, Covariances, Mesh, Model, Result, Tracks
from ._poses import Trajectory, read_trajectory
from ._runs import inspect, load, run
from ._solvers import Adjustment, GraphSolution, bundle_adjust, optimise_pose_graph
from ._tools import Localisation, calibrate, export, localize

__version__: str = _version()

__all__ = [
    "Adjustment",
    "Camera",
    "Cancelled",
    "Covariances",
    "Error",
    "Errors",
    "Evaluation",
    "GraphSolution",
    "InputError",
    "Localisation",
    "Mesh",
    "Model",
    "ReconstructionError",
    "Result",
    "Statistics",
    "Tracks",
    "Trajectory",
    "bundle_adjust",
    "calibrate",
    "evaluate",
    "export",
    "inspect",
    "load",
    "localize",
    "optimise_pose_graph",
    "read_trajectory",
    "run",
]
