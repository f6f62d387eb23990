"""Every number by which the recipe decides. Likelihoods are in nats: one is a factor of e."""

from rbftune._methods.subset.features import MOST_CENTRES

# The method. With many inputs the subset of centres takes over where it can still keep nearly all
# of them, so that accuracy does not fall at the switch.
DENSE_WITH_FEW_INPUTS = 2500  # rows; beyond it patches are faster and no less accurate
DENSE_WITH_MANY_INPUTS = MOST_CENTRES
FEW_CENTRES = 800

# The rows that models are compared on, which bound the cost of choosing.
ALL_ROWS_UP_TO = 700  # a few hundred factorisations of this size take seconds
FIRST_ROWS = 500  # enough to drop the models that are far behind
MORE_ROWS = 1500  # enough to tell the two best apart
FIRST_PATCHES = 12  # enough to rank kernels, which differ alike everywhere
MORE_PATCHES = 64  # for the shape, which varies from place to place
SPARSE_UP_TO = 8000  # rows; there the sparse likelihood of all costs as much as those patches
NEIGHBOURS = 15  # for it; twice as many take three times as long, and choose no better
MOST_REPEATS = 2  # rows to a place; more crowd out its neighbours, while patches average them
ROWS_PER_PATCH = 40  # with fewer, more patches would only repeat the same rows
ROUND_PATCHES_UP_TO = 3  # ratio of the axes' spreads; beyond it a patch could miss a whole axis
PROBE_ROWS = 60  # enough to ask a user's part what it can do
THINNING_PATCHES = 8  # enough to see how much a fit smooths
UNINFORMATIVE = 0.15  # half of the next, so that thinning at least halves the rows
INFORMATIVE = 0.3  # the share of its own value that a fit follows; far below it, patches see noise

# The units and the shape.
SAME_UNITS = 1.3  # ratio of spreads under which scaling the columns cannot matter
UNLIKE_UNITS = 100  # ratio of spreads over which the columns cannot be in one unit
OWN_UNITS = 2.0  # nats by which scaled columns must win, since a map's own units are right
MOST_MAP_AXES = 3  # more are unlike columns, which a rotation or a spline does not suit
MOST_PRODUCT_AXES = 30  # a product kernel's gradient costs a pass over K for each axis
MANY_INPUTS = 15

# The prior on ε.
MAP_SPREAD = 0.5  # the typical log ratio of two length scales on a map
TABLE_SPREAD = 1.3  # the same between unlike columns
FREEDOM = 3  # of Student's t: its heavy tails let an input that does not matter go
FLATTEST = 0.5  # ε times the extent; a flatter kernel is a spline in all but its rounding errors
FLAT_COST = 2.0  # nats for a kernel flatter than that by a factor of e: a nudge, not a wall
BEND_SPREAD = 1.0  # the typical bend of a warp: one end of the axis stretched by e over the other

# Comparing two models.
PRICE = 0.5  # nats that each tuned parameter must gain, which is what one gains by chance
# Nats that a kernel must gain, since too smooth costs more than too rough.
SMOOTHNESS = {
    "matern_c0": 0,
    "matern_c0_product": 3,
    "matern_c2": 3,
    "matern_c2_product": 6,
    "matern_c4": 5,
    "inverse_multiquadric": 7,
    "gaussian": 7,
    "thin_plate_spline": 3,
}
CV_VOTE = 0.3  # the likelihood is the steadier judge, but trusts the model's assumptions
VOTED_ON = 4  # models; the likelihood has ruled out the rest
FAR_LOWER = 0.5  # a ratio of CV errors that overrules the likelihood
LOWER = 0.8  # one that does so if it is also sure
CLEARLY = 1.0  # standard errors by which a CV error must be lower to justify more parameters
AS_WELL = 2.0  # standard errors within which a spline, with no ε to tune, predicts as well
SURELY = 2.0  # the same, to overrule a model that was chosen on rows spread more widely
LEAST_FOLDS = 4  # independent ones, without which a standard error means nothing
ROWS_PER_TERM = 5  # of a tail, so that the kernel still has something to fit
LEAST_WIDTH = 0.1  # of the points over their length; a slope across less is mostly noise

# Richer models.
TRANSFORM_GAIN = 5.0  # nats; a few values in a long tail can give less by chance
GAIN_PER_VALUE = 0.05  # nats; less would not show in any interval, however sure it is
STRAIGHT = 0.98  # a power above this changes nothing
ABOUT_THE_SAME = 1.03  # a ratio of CV errors that better intervals are worth
WITHIN_CHANCE = 1.1  # the same where a few large values make that ratio unsure
RICHER_GAIN = 15.0  # nats for a warp or a sum; with less, their parameters fit accidents
FELT = 0.99  # they must also lower the CV error, or they only add to the model
PRECISE = 0.02  # a CV error over the values' spread, under which a model can memorise levels
LEVELS_FOR_A_BEND = 5  # with fewer, a bend can then put the inner levels on any curve
AS_LIKELY = 2.0  # nats; the usual 95 % range of one parameter
ROWS_PER_AXIS_OF_A_SUM = 25  # it has two length scales on each
LEAST_ALLOWANCE = 1.1  # for the choosing; less is lost in the score's own uncertainty
WORST_ERROR = 1.5  # times the spread of y, beyond which no allowance raises the CV error

# Designed experiments.
WORSE_BETWEEN = 2.0  # times the CV error; up to it, leaving out a level is like leaving out a row
SMOOTH_HANDICAP = 1.5  # on a smooth kernel's error between levels: a few levels can be lucky
TUNED_HANDICAP = 3.0  # the same for a model whose shape could fit the levels
MEMORISED = 0.02  # a CV error under this share of that between levels shows only their memory
TRADE = 1.5  # else the error at the levels may rise by this much, if that between them falls by it

RUNS_AWAY = 1.5
# Gaps.
LEAST_THINNED = 300
ROWS_ACROSS_GAPS = 80

# One search.
GIVE_UP_UP_TO = 4  # parameters; with more, slow progress may be a long valley and not the end
FELT_RIDGE = 0.1  # of a left-out row's variance; the score is level in a smaller λ, and misleads
RIDGE_ATTEMPTS = 8  # tenfold rises of λ in the final fit, from rounding level to real smoothing
STARTS_OF_A_SUM = 2  # the third only exchanges the terms, which the recipe has in order

# Tuning on the CV error.
FOLDS_PER_PARAMETER = 20  # with fewer, it only overfits
POLISH_CLEARLY = 1.5  # standard errors; above CLEARLY, since these parameters were fitted to CV
POLISH_GAIN = 0.03  # the halves share rows, so a little of any overfit carries over

# Several outputs.
FEW_OUTPUTS = 12  # up to this many, each is also tuned alone, to see what sharing costs
SERVES = 0.4  # nats a row by which a plain model may trail an output's best: 1.5 times its error

# Limits.
PILE_ROWS = 4  # places at an end of the values; fewer meet there by rounding
PILE_SHARE = 0.02  # of all the places
PILE_EXCESS = 2  # times as many as share a usual value

# Remarks.
SLIGHT = 0.01  # of the strongest input's effect
