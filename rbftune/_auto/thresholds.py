"""Every number by which the recipe decides. Likelihoods are in nats: one is a factor of e."""

# The method. With many inputs, a subset takes over where its centres can no longer be all the rows.
DENSE_WITH_FEW_INPUTS = 2500  # rows; beyond it patches are faster and no less accurate
FEW_CENTRES = 800  # a surface that needs no more is fitted by those, in about the patches' time

# The rows that models are compared on, which bound the cost of choosing.
ALL_ROWS_UP_TO = 700  # a few hundred factorisations of this size take seconds
FIRST_ROWS, MORE_ROWS = 500, 1500  # to drop the models that are far behind, and to rank the rest
FIRST_PATCHES, MORE_PATCHES = 12, 64  # for the kernel; and for the shape, which varies more
ROWS_PER_PATCH = 40  # with fewer, more patches would only repeat the same rows
ROUND_PATCHES_UP_TO = 3  # ratio of the axes' spreads; beyond it a patch could miss a whole axis
INFORMATIVE = 0.3  # the share of its own value that a fit follows; far below it, patches see noise

# Gaps.
LEAST_THINNED = 300  # rows; the close pairs among them show the noise
ROWS_ACROSS_GAPS = 80  # what any number of rows is worth as evidence about wide gaps

# The units and the shape.
OWN_UNITS = 2.0  # nats by which scaled columns must win, since a map's own units are right
MANY_INPUTS = 15  # with more, a search over all of them can miss the few that matter
MOST_PRODUCT_AXES = 30  # a product kernel's gradient costs a pass over K for each axis

# The prior on ε.
MAP_SPREAD = 0.5  # the typical log ratio of two length scales on a map
TABLE_SPREAD = 1.3  # the same between unlike columns
FREEDOM = 3  # of Student's t: its heavy tails let an input that does not matter go
FLATTEST = 0.5  # ε times the extent; a flatter kernel is a spline in all but its rounding errors
FLAT_COST = 2.0  # nats for a kernel flatter than that by a factor of e: a nudge, not a wall

# Comparing two models.
PRICE = 0.5  # nats that each tuned parameter must gain, which is what one gains by chance
# The same for a kernel. On few rows a smooth one with noise mimics a rough one, and errs more.
SMOOTHNESS = {"matern_c0_product": 3, "matern_c2": 3, "thin_plate_spline": 3, "matern_c4": 5}
SMOOTHNESS |= {"matern_c2_product": 6, "inverse_multiquadric": 7, "gaussian": 7}
CV_VOTE = 0.3  # the likelihood is the steadier judge
FAR_WORSE = 2.0  # times the least CV error, which no likelihood makes up for
CLEARLY, SURELY = 1.0, 2.0  # standard errors: for more parameters, and to overrule the likelihood
ABOUT_THE_SAME, WITHIN_CHANCE = 1.03, 1.1  # ratios of errors: steady ones, and unsteady ones
LEAST_FOLDS = 4  # independent ones, without which a standard error means nothing
ROWS_PER_TERM = 5  # of a tail, so that the kernel still has something to fit
LEAST_WIDTH = 0.1  # of the points over their length; a slope across less is mostly noise

# Richer models.
TRANSFORM_GAIN = 5.0  # nats; a few values in a long tail can give less by chance
GAIN_PER_VALUE = 0.05  # nats; less would not show in any interval, however sure it is
STRAIGHT = 0.98  # a power above this changes nothing
RUNS_AWAY = 1.5  # times the error at the outermost rows, from which a transform is unsafe
RICHER_GAIN = 15.0  # nats for a warp or a sum; with less, their parameters fit accidents
PRECISE = 0.02  # a CV error over the values' spread, under which a model can memorise levels
LEVELS_FOR_A_WARP = 5  # with fewer, it can then put the inner levels on any curve
ROWS_PER_AXIS_OF_A_SUM = 25  # it has two length scales on each
WORST_ERROR = 1.5  # times the spread of y, beyond which no allowance raises the CV error

# Gradients.
MOST_WITH_SLOPES = 10_000  # values and slopes: a few gigabytes, and minutes
SLOPES_BEYOND = 3.0  # times the CV error, which a contradiction must add up to along its input
SLOPES_OFF, SLOPES_SURELY = 0.4, 3.5  # the least share of the slope that it is; standard errors
SLOPES_DOUBT = 1e-2  # the λ, in units of their mean square, at which slopes join such a model
SLOPES_ODD = 5.0  # times the upper quartile of the rows' misses, from which one row's stands out
SLOPES_HELP = 0.5  # times the CV error of the values alone, under which those are no judge

# A warm start.
WARM_GAIN = 0.5  # nats, under which its search ends: a parameter gains as much by chance
OUTGROWN = 1.25  # times the rows that chose a structure, from which it is chosen again

# One search.
FEW_PARAMETERS = 4  # with more, slow progress may be a long valley and not the end
IMPATIENCE = 0.1, 0.025  # of its deficit, which a model with few or more must gain to go on
DEAR_FROM = 300  # rows; on fewer, a model with many parameters is always tuned to the end
CATCHES_UP = 2  # times what tuning on more rows gained the best model, at most, for the second
FELT_RIDGE = 0.1  # of a left-out row's variance; the score is level in a smaller λ, and misleads
RIDGE_ATTEMPTS = 8  # tenfold rises of λ in the final fit, from rounding level to real smoothing

# Several outputs.
FEW_OUTPUTS = 12  # up to this many, each is also tuned alone, to see what sharing costs
SERVES = 0.4  # nats a row by which a plain model may trail an output's best: 1.5 times its error

# Limits.
PILE_ROWS, PILE_SHARE = 4, 0.02  # of the places, at an end of the values; fewer meet by rounding
PILE_EXCESS = 2  # times as many as share a usual value
