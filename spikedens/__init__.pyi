from . import simulate as simulate
from .batch import analyze as analyze
from .density.blml import BLML as BLML
from .density.empirical import EmpiricalDensity as EmpiricalDensity
from .density.field_theory import FieldTheory as FieldTheory
from .density.flow import Flow as Flow
from .density.histogram import Histogram as Histogram
from .density.kde import KDE as KDE
from .density.self_consistent import SelfConsistent as SelfConsistent
from .evaluation.comparison import compare as compare
from .evaluation.likelihood import bits_per_spike as bits_per_spike
from .evaluation.rescaling import ks_test as ks_test
from .intensity.bayes import BayesIntensity as BayesIntensity
from .intensity.glm import GLM as GLM
from .intensity.named import make_model as make_model
from .intensity.saving import load_model as load_model
from .intensity.saving import save_model as save_model
from .io.loading import load as load
from .recording.arena import Arena as Arena
from .recording.recording import Recording as Recording
from .report import plot as plot
from .spatial.scores import spatial_scores as spatial_scores

__version__: str
