"""Linear operators, each a pylops ``LinearOperator``."""

from opsep.operators.ava import AngleMute, AVAModelling, DepthDerivative
from opsep.operators.combination_matrix import CombinationMatrix
from opsep.operators.decimation import Decimation
from opsep.operators.differential_moveout import DifferentialMoveout
from opsep.operators.fan import FanFilter
from opsep.operators.fields import FieldRoughness, NodeInterpolation
from opsep.operators.helix_convolution import HelixConvolution
from opsep.operators.helix_deconvolution import HelixDeconvolution
from opsep.operators.layered_convolution import LayeredConvolution
from opsep.operators.local_fourier import LocalFourier
from opsep.operators.local_fourier_combination import LocalFourierCombination
from opsep.operators.nmo import NormalMoveout
from opsep.operators.nonstationary_convolution import NonstationaryConvolution
from opsep.operators.nonstationary_deconvolution import NonstationaryDeconvolution
from opsep.operators.offset_to_angle import OffsetToAngle
from opsep.operators.one_way import OneWayModelling
from opsep.operators.parabolic import ParabolicTransform
from opsep.operators.patch_laplacian import PatchLaplacian
from opsep.operators.radial_derivative import RadialDerivative
from opsep.operators.radon import ParabolicRadon
from opsep.operators.rho_filter import RhoFilter
from opsep.operators.streamer_convolution import StreamerConvolution
from opsep.operators.surface_convolution import SurfaceConvolution
from opsep.operators.time_shift import TimeShift
from opsep.operators.towed_convolution import TowedConvolution
from opsep.operators.trace_convolution import TraceConvolution
from opsep.operators.velocity_scan import VelocityScan
from opsep.operators.water_layer import WaterLayer
from opsep.operators.weights import AGCWeight, CoefficientMask, Mask, Weight
from opsep.operators.window_scaling import WindowScaling

__all__ = [
    "AGCWeight",
    "AVAModelling",
    "AngleMute",
    "CoefficientMask",
    "CombinationMatrix",
    "Decimation",
    "DepthDerivative",
    "DifferentialMoveout",
    "FanFilter",
    "FieldRoughness",
    "HelixConvolution",
    "HelixDeconvolution",
    "LayeredConvolution",
    "LocalFourier",
    "LocalFourierCombination",
    "Mask",
    "NodeInterpolation",
    "NonstationaryConvolution",
    "NonstationaryDeconvolution",
    "NormalMoveout",
    "OffsetToAngle",
    "OneWayModelling",
    "ParabolicRadon",
    "ParabolicTransform",
    "PatchLaplacian",
    "RadialDerivative",
    "RhoFilter",
    "StreamerConvolution",
    "SurfaceConvolution",
    "TimeShift",
    "TowedConvolution",
    "TraceConvolution",
    "VelocityScan",
    "WaterLayer",
    "Weight",
    "WindowScaling",
]
