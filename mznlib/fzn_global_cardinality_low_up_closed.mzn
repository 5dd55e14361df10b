include "fzn_global_cardinality_low_up.mzn";
include "global_cardinality_low_up.mzn";

predicate fzn_global_cardinality_low_up_closed(array [int] of var int: xs,
                                               array [int] of int: cover,
                                               array [int] of int: lower_bound,
                                               array [int] of int: upper_bound) =
  let { set of int: covered = {v | v in cover} } in
  sum(lower_bound) <= length(xs) /\ length(xs) <= sum(upper_bound) /\
  forall (v in xs) (v in covered) /\
  fzn_global_cardinality_low_up(xs, cover, lower_bound, upper_bound);
