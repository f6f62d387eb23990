"""The linear system and its solutions: what parts receive and return."""

from rbftune._core.cholesky import SINGULAR, CholeskySolution
from rbftune._core.covariance import TILE, Covariance, stretch
from rbftune._core.evaluation import Evaluation, FoldEvaluation, by_row
from rbftune._core.exact import solve_exactly
from rbftune._core.folds import Fold, Folds, leave_one_out
from rbftune._core.kriging import Kriging, error_variances, variance_factor
from rbftune._core.nodes import Nodes, Source
from rbftune._core.slopes import Slopes
from rbftune._core.solution import LowRankSolution, Solution
from rbftune._core.spectrum import SpectralSolution, can_decompose
from rbftune._core.system import System
from rbftune._core.trend import Monomials, Tail, Trend
