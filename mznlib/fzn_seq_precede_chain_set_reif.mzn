include "ccbtd_precede.mzn";

% The sets' greatest members climb. In the standard decomposition only the first set may be empty, and
% that only if the possible members start at 0 or below.
predicate fzn_seq_precede_chain_set_reif(array [int] of var set of int: xs, var bool: b) =
  let {
    array [int] of var set of int: sets = array1d(xs);
    bool: has_zero = exists (s in sets, v in ub(s)) (v <= 0);
  } in
  b <->
    forall (i in index_set(sets) where i > 1 \/ not has_zero) (card(sets[i]) > 0) /\
    ccbtd_climbs([max([0] ++ [v * bool2int(v in s) | v in ub(s) where v > 0]) | s in sets]);
