"""The sentence for each finding's code.

In braces stand its figures, and `rows`, `all_rows`, `mend`, `at` and `groups`, which are spelled as
the user would write them: in Python, or on the command line.
"""

_EDGE = (
    "The best {parameter}, {value:.4g}, is on the {side} edge of the range searched ({low:.4g} to "
    "{high:.4g}), so a wider range may score better."
)
_SUSPECT = "{output} lies far from its neighbours' values in {all_rows} ({values}). "
_SHARED = "{count:,} rows share their point with another row ({rows}). "
_COPIES = "count once: {count:,} of the {total:,} rows duplicate an earlier one ({rows})."
_MEAN = (
    "The CV error ({error:.4g}) is above the spread of {output} ({spread:.4g}), so its mean would "
    "predict as well. "
)
_MISSES = "The fit has no smoothing, yet it misses the data by up to {miss:.2g}: "
_PASS = "To pass through them, use a larger epsilon or a rougher kernel, and keep every centre."
_UNRELIABLE = (
    "choice is unreliable: its exact CV score{whence} is {ours:.3g}, against {theirs:.3g} "
)

SENTENCES = {
    "text": "{text}",
    # The rows.
    "copies": "Identical rows " + _COPIES,
    "pasted": "Every reading comes a multiple of {times} times, so copies " + _COPIES,
    "shared_points": _SHARED + "Rows at the same point are left out together.",
    "equal_readings": _SHARED + "Rows at the same point are left out together. Equal readings all "
    "count, as repeated measurements.",
    "rounded_points": "Points that differ from another only by rounding are taken to be that point "
    "({rows}).",
    "strays": "A point lies far from all the others in {rows}, which can distort epsilon and the "
    "CV error. If that is a slip or stands for missing data, remove those rows.",
    "labels": "Took {column} as labels ({labels}), so each prediction needs one of them. If that "
    "is not meant, leave it out of the inputs.",
    "dates": "Took {column} as dates from {first} to {last}, and measures it in days.",
    "like_labels": "Took {one!r} and {other!r} in {column} as two labels. If they are one "
    "them alike.",
    "unmeasured": "{output} has gaps ({rows}), and is fitted on the other rows.",
    "tuned_on_common_rows": "The shared parameters were tuned on the {count:,} rows in which "
    "{outputs} all have ordinary values. Each output is fitted on its own rows.",
    "separate": "Each output has a model of its own, since they differ.",
    "shared": "The outputs share their parameters, since none is predicted better alone.",
    "alike": "The outputs share their parameters, since plain models find them alike.",
    "in_sets": "The outputs fall into {count} sets of like ones. Each set has a model of its own.",
    # The values.
    "confined": _SUSPECT + "The model keeps that, but only up to the nearest ordinary rows, with a "
    "wide interval there. The CV error is that of the other rows. Check the data: correct a slip "
    "or use {mend}, and if the data are right, nothing is needed.",
    "discounted": _SUSPECT + "The fit and the CV error leave that out. If the data are right, use "
    "{mend}.",
    "still_discounted": "The first fit's outliers are still left out: {all_rows}.",
    "constant_output": "{output} is constant, so it says nothing about epsilon or smoothing.",
    "code": "{output} is {code}, far from its other values, in {rows}. That was fitted as data: if "
    "it stands for missing data, remove the rows with {code}.",
    "limit": "Many rows have the value {value:.9g} and none lies {beyond} it, so the model stays "
    "within that limit. To lift it, use limits=(None, None).",
    "limit_lifted": "The new values pass the first fit's limit of {value:.9g}, so it is lifted.",
    "transform_moved": "The new values pass the end of the first fit's transform, so the model "
    "now fits {to}.",
    "beyond_limits": "{output} lies beyond the limits in {rows}, and the model stops at the "
    "limits. Check those rows, or widen the limits.",
    "below_zero": "{output} is never negative, but the surface falls below zero in places, to "
    "about {least:.2g}. If that cannot be, use {mend}.",
    "above_whole": "{output} never exceeds {whole:g}, but the surface does in places, up to about "
    "{most:.3g}. If that cannot be, use {mend}.",
    "misses_by_rounding": _MISSES + "rounding spoils so flat a kernel. " + _PASS,
    "misses_by_centres": _MISSES + "only {count:,} of the {total:,} points are centres. " + _PASS,
    # The inputs.
    "unlike_units": "The inputs' spreads differ {ratio:,.0f}-fold, so each has its own epsilon.",
    "constant_inputs": "The model ignores {inputs}: it is constant in the data.",
    "slight_inputs": "The model hardly depends on {inputs}: the total Sobol index is under 0.001, "
    "and the effect is less than the CV error.",
    "idle_drift": "A column of the drift is constant, or follows from the others and the tail, so "
    "the data do not determine its effect. Leave it out.",
    "narrow_tail": "The points lie very nearly on a line, plane or curve, so they hardly determine "
    "the polynomial tail, and predictions away from it can be wild. Lower the degree.",
    "cut_tail": "The points lie on a line, plane or curve, so the polynomial tail was cut to its "
    "rank: {rank} of {terms} terms. The data do not determine predictions away from it.",
    "thin": "The points lie on or near a line or plane, since some inputs go together. The CV "
    "error holds only there, and the data do not determine predictions away from it.",
    # The gradients.
    "idle_slopes": "The gradients along {inputs} are not used: only a coordinate that varies, and "
    "that the kernel sees, takes them.",
    "contradicting_slopes": "The gradients contradict the values along {inputs}, and are not used "
    "{unused}. Check their signs, their units and the order of their columns.",
    "odd_slopes": "The gradient in {rows} is far from what the other rows show, so none is used. "
    "If it is wrong, put NaN in its place.",
    "useless_slopes": "The gradients are not used: with them the CV error is {both:.3g}, and "
    "{alone:.3g} without. Check their signs, units and order. They may also be too noisy, or "
    "follow detail too fine for so few rows.",
    # A start.
    "start_kept": "The structure is that of the start, which {rows:,} rows chose.",
    "start_given": "The structure is that of the start.",
    "start_confirmed": "The structure is that of the start, since a new choice predicts worse.",
    "start_outgrown": "The structure was chosen anew: the data have changed much since {rows:,} "
    "rows chose that of the start.",
    "start_unfit": "The structure was chosen anew: that of the start does not suit these data.",
    # The search.
    "stalled": "The search stalled where candidates are unsolvable or their scores erratic, and "
    "ran out of trials while it was still finding much better ones. Try smoothing ({mend}), a "
    "rougher kernel or fewer free parameters.",
    "edge": _EDGE,
    "edge_epsilon_lower": _EDGE + " Here a flatter kernel fits better, as it does for a trend.",
    "edge_epsilon_upper": _EDGE + " Here a narrower kernel fits better, as it does for noise that "
    "is not smoothed.",
    "edge_unsolvable": "The best candidate lies right beside ones that are too ill-conditioned to "
    "solve, so rounding and not the data stopped the search. {mend} lets it go on.",
    "edge_ridge_lower": _EDGE + " The data look free of noise.",
    "edge_ridge_upper": _EDGE + " The data look like noise alone.",
    "poor_sketch": "The sketch's " + _UNRELIABLE + "at {where}. Use {mend}, or raise the sketch's "
    "ratio or size.",
    "poor_sparse": "The sparse inverse's " + _UNRELIABLE + "at {where}. Use {mend}, or raise "
    "neighbors.",
    "passed_over": "What the {judge} ranked best could not be solved in full, so its choice number "
    "{place} was taken. Try {mend} with a larger lam, a larger epsilon, or a rougher kernel.",
    "ridge_for_centres": "lam was raised from {tuned:.3g} to {ridge:.3g}, so that more rows could "
    "be centres.",
    "ridge_for_noise": "lam was raised from {tuned:.3g} to {ridge:.3g}, since a smoother kernel "
    "shows noise along the rows.",
    "ridge_for_all": "lam was raised from {tuned:.3g} to {ridge:.3g}, so that all the rows could "
    "be solved together.",
    # The score.
    "approximate_cv": "The CV scheme {name!r} only approximates real refits.",
    "unscored": "The CV scheme never scores {rows}, so their errors are NaN.",
    "unmatched": "No folds could be matched to the points of at=, so the score is the CV's.",
    "starved": "For {share:.0%} of the rows, their fold removes nearly all of the patches around "
    "them. Patches are held fixed, so a new fit without that fold would do better than the CV "
    "error says. Smaller groups or folds avoid this.",
    "unexplained": _MEAN + "These inputs do not explain it, or the rows are too few.",
    "overfitted": _MEAN + "Try {milder}smoothing ({mend}), a constant tail or a rougher kernel.",
}
