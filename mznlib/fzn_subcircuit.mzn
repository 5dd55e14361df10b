include "alldifferent.mzn";

% FlatZinc arrays start at 1, so the first node's number goes along.
predicate ccbtd_subcircuit(array [int] of var int: xs, int: first);

predicate fzn_subcircuit(array [int] of var int: xs) =
  if length(xs) = 0 then true else ccbtd_subcircuit(xs, min(index_set(xs))) endif;
