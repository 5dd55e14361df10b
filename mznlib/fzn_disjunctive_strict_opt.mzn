include "fzn_disjunctive_opt.mzn";
include "fzn_disjunctive_strict_opt_decomp.mzn";

% An absent task may be anywhere, but one that is present and takes no time may not be inside another.
predicate fzn_disjunctive_strict_opt(array [int] of var opt int: start,
    array [int] of var int: duration) =
  forall (d in duration) (d >= 0) /\
  fzn_disjunctive_opt(start, duration) /\
  forall (i in index_set(start) where lb(duration[i]) <= 0, j in index_set(start) where j != i) (
    absent(start[i]) \/ absent(start[j]) \/
    deopt(start[i]) <= deopt(start[j]) \/ deopt(start[j]) + duration[j] <= deopt(start[i])
  );
