include "fzn_global_cardinality.mzn";
include "global_cardinality.mzn";

predicate fzn_global_cardinality_closed(array [int] of var int: xs, array [int] of int: cover,
                                        array [int] of var int: count) =
  let { set of int: covered = {v | v in cover} } in
  forall (v in xs) (v in covered) /\ fzn_global_cardinality(xs, cover, count);
