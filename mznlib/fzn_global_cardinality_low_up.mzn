include "count_fn.mzn";
include "fzn_global_cardinality.mzn";

predicate fzn_global_cardinality_low_up(array [int] of var int: xs, array [int] of int: cover,
                                        array [int] of int: lower_bound,
                                        array [int] of int: upper_bound) =
  if exists (i in index_set(cover)) (max(lower_bound[i], 0) > min(upper_bound[i], length(xs))) then
    false
  else
    ccbtd_global_cardinality(xs, cover, [
      let { var max(lower_bound[i], 0)..min(upper_bound[i], length(xs)): taken } in taken
      | i in index_set(cover)
    ])
  endif;
